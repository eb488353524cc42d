# It is compiled with the tests too, so that it keeps up with the code.
if(LISSOM_TESTS OR LISSOM_FUZZ)
  add_library(fuzz_entry OBJECT readers.cpp)
  target_include_directories(fuzz_entry PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(fuzz_entry PUBLIC lissom_recording)
endif()

if(LISSOM_FUZZ)
  add_executable(fuzz_readers)
  target_link_libraries(fuzz_readers PRIVATE fuzz_entry -fsanitize=fuzzer)
endif()
