# Messages pass as bytes through the interface for custom types, which differs between versions.
find_package(PkgConfig REQUIRED)
pkg_check_modules(cyclone IMPORTED_TARGET CycloneDDS)
if(NOT cyclone_VERSION MATCHES "^(0\\.10|11)\\.")
  message(FATAL_ERROR "`lissom live` needs Cyclone DDS 0.10 or 11, and pkg-config found "
                      "'${cyclone_VERSION}'. Name the folder that one is installed in with "
                      "-DCMAKE_PREFIX_PATH, or leave `live` out with -DLISSOM_LIVE=OFF.")
endif()
string(REGEX MATCH "^[0-9]+" cyclone_major ${cyclone_VERSION})

lissom_module(live PUBLIC lissom_run PRIVATE lissom_export PkgConfig::cyclone TBB::tbb
              TESTED_WITH lissom_simulation)
target_compile_definitions(lissom_live PRIVATE LISSOM_CYCLONE_MAJOR=${cyclone_major})
set_target_properties(lissom_live PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
