# Messages pass as bytes through an interface that differs between Cyclone's minor versions.
find_package(PkgConfig REQUIRED)
pkg_check_modules(cyclone REQUIRED IMPORTED_TARGET CycloneDDS>=0.10 CycloneDDS<0.11)

lissom_module(live PUBLIC lissom_run PRIVATE lissom_export PkgConfig::cyclone TBB::tbb
              TESTED_WITH lissom_simulation)
set_target_properties(lissom_live PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
