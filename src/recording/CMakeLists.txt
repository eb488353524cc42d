find_package(BZip2 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(ZLIB REQUIRED)

# Not every distribution ships CMake packages for these.
add_library(lissom_codecs INTERFACE)
foreach(codec zstd lz4 lzf)
  find_library(${codec}_LIBRARY ${codec} REQUIRED)
  find_path(${codec}_INCLUDE_DIR ${codec}.h PATH_SUFFIXES lib${codec} REQUIRED)
  target_link_libraries(lissom_codecs INTERFACE ${${codec}_LIBRARY})
  target_include_directories(lissom_codecs SYSTEM INTERFACE ${${codec}_INCLUDE_DIR})
endforeach()
target_link_libraries(lissom_codecs INTERFACE BZip2::BZip2 SQLite::SQLite3 ZLIB::ZLIB)

lissom_module(recording
  PUBLIC lissom_common lissom_sensors lissom_settings
  PRIVATE lissom_codecs lissom_geodesy nlohmann_json::nlohmann_json ${YAML_CPP_LIBRARIES}
  TESTED_WITH lissom_codecs JPEG::JPEG PNG::PNG)

# The scripts that drive the libraries in Python travel inside the program.
file(GLOB scripts CONFIGURE_DEPENDS libraries/scripts/*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scripts})
set(entries "")
foreach(script IN LISTS scripts)
  cmake_path(GET script STEM name)
  file(READ ${script} source)
  string(APPEND entries "{\"${name}\", R\"script(${source})script\"},\n")
endforeach()
file(CONFIGURE OUTPUT scripts.cpp @ONLY CONTENT [[
#include "recording/libraries/library_process.hpp"
std::span<const lissom::LibraryScript> lissom::library_scripts() {
  static constexpr LibraryScript kAll[] = {@entries@};
  return kAll;
}
]])
target_sources(lissom_recording PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/scripts.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/scripts.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
