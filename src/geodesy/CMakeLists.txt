find_package(nlohmann_json 3.10 REQUIRED)
# Not every distribution ships a CMake package for it.
find_library(PROJ_LIBRARY proj REQUIRED)
find_path(PROJ_INCLUDE_DIR proj.h REQUIRED)

lissom_module(geodesy PUBLIC lissom_common lissom_geometry PRIVATE ${PROJ_LIBRARY} nlohmann_json::nlohmann_json)
target_include_directories(lissom_geodesy SYSTEM PRIVATE ${PROJ_INCLUDE_DIR})
