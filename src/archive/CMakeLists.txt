find_package(nlohmann_json 3.10 REQUIRED)

lissom_module(archive PUBLIC lissom_map
              PRIVATE lissom_edits lissom_geodesy lissom_codecs nlohmann_json::nlohmann_json TBB::tbb
              TESTED_WITH lissom_mapper lissom_simulation TBB::tbb)
