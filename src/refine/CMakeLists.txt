find_package(nlohmann_json 3.10 REQUIRED)

lissom_module(refine PUBLIC lissom_adjustment lissom_replay lissom_run
              PRIVATE nlohmann_json::nlohmann_json TBB::tbb
              TESTED_WITH lissom_simulation)
set_target_properties(lissom_refine PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
