find_package(nlohmann_json 3.10 REQUIRED)

lissom_module(run PUBLIC lissom_mapper lissom_output lissom_recording
              PRIVATE nlohmann_json::nlohmann_json TBB::tbb)
target_compile_definitions(lissom_run PRIVATE LISSOM_VERSION="${PROJECT_VERSION}")
