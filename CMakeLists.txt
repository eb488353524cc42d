cmake_minimum_required(VERSION 3.22)
project(Lissom VERSION 0.1.0 LANGUAGES C CXX)  # C, as the package of some builds of Ceres asks.

option(LISSOM_TESTS "Build the tests" OFF)
option(LISSOM_PYTHON "Build the Python module, as `pip install .` does" OFF)
option(LISSOM_VIEWER "Bundle the viewer, which takes npm" ${PROJECT_IS_TOP_LEVEL})
option(LISSOM_LIVE "Build `lissom live`, which takes Cyclone DDS" ON)
option(LISSOM_FUZZ "Build the fuzzer, which takes Clang" OFF)
option(LISSOM_VECTOR_DISPATCH "Choose vector instructions at run time" ON)
option(LISSOM_WARNINGS_AS_ERRORS "Fail the build on a compiler warning" OFF)

include(cmake/Toolchain.cmake)
include(cmake/Modules.cmake)
include(cmake/Vectors.cmake)
include(cmake/Viewer.cmake)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(TBB REQUIRED)
find_package(fmt REQUIRED)
if(fmt_VERSION VERSION_GREATER_EQUAL 12)
  add_compile_definitions(FMT_DEPRECATED_HEAVY_CORE)  # Keeps fmt::format in fmt/core.h.
endif()
find_package(JPEG REQUIRED)
find_package(PNG REQUIRED)
find_package(tsl-robin-map REQUIRED)

# Each folder uses only those before it, or the build fails.
set(LISSOM_FOLDERS common geometry sensors geodesy settings recording estimation map tracking
                   replay adjustment loops merge edits survey archive mapper output run refine export
                   viewer simulation)
if(LISSOM_LIVE)
  list(APPEND LISSOM_FOLDERS live)
endif()
foreach(folder IN LISTS LISSOM_FOLDERS)
  add_subdirectory(src/${folder})
endforeach()
add_subdirectory(cli)
add_subdirectory(benchmarks)
add_subdirectory(fuzz)
if(LISSOM_TESTS)
  add_test(NAME Build.RefusesAnIncludeOfALaterFolder
           COMMAND ${CMAKE_COMMAND} -DSCRATCH=${PROJECT_BINARY_DIR}/folder_order_test
                   -P ${PROJECT_SOURCE_DIR}/tests/cmake/folder_order_test.cmake)
  add_test(NAME Build.JobsFollowTheLimitsOfAContainer
           COMMAND ${CMAKE_COMMAND} -DSCRATCH=${PROJECT_BINARY_DIR}/jobs_test
                   -P ${PROJECT_SOURCE_DIR}/tests/cmake/jobs_test.cmake)
endif()
if(LISSOM_TESTS AND LISSOM_LIVE)
  add_subdirectory(tests/fastdds)
endif()
if(LISSOM_PYTHON)
  add_subdirectory(python)
endif()

include(cmake/Install.cmake)
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(examples/map_recording EXCLUDE_FROM_ALL)
endif()
