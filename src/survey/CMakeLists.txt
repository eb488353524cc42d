find_package(nlohmann_json 3.10 REQUIRED)

lissom_module(survey PUBLIC lissom_geodesy lissom_loops
              PRIVATE lissom_recording nlohmann_json::nlohmann_json
              TESTED_WITH lissom_recording lissom_simulation)
