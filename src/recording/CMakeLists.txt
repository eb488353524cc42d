find_package(BZip2 REQUIRED)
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
  PRIVATE lissom_codecs ${YAML_CPP_LIBRARIES}
  TESTED_WITH lissom_codecs JPEG::JPEG PNG::PNG)
