# It is compiled with the tests too, so that it keeps up with the code.
if(LISSOM_TESTS OR LISSOM_FUZZ)
  add_library(fuzz_entry OBJECT readers.cpp)
  target_include_directories(fuzz_entry PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(fuzz_entry PUBLIC lissom_recording)
endif()

if(LISSOM_FUZZ)
  # The writers only make the seeds, so they are built plainly and quickly.
  file(GLOB writers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/recording/writers/*.cpp)
  add_executable(fuzz_readers ${writers})
  target_compile_options(fuzz_readers PRIVATE -O0 -fno-sanitize=all -Wno-missing-field-initializers)
  target_include_directories(fuzz_readers PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(fuzz_readers PRIVATE fuzz_entry lissom_codecs JPEG::JPEG PNG::PNG
                                             -fsanitize=fuzzer)
endif()
