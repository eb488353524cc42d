find_package(CLI11 2.1 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(lissom ${sources})
target_include_directories(lissom PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_definitions(lissom PRIVATE LISSOM_VERSION="${PROJECT_VERSION}")
target_link_libraries(lissom PRIVATE lissom_export lissom_mapper lissom_output lissom_recording
                                     lissom_simulation CLI11::CLI11 TBB::tbb)
set_target_properties(lissom PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS lissom)

lissom_tests(cli lissom_simulation lissom_codecs)
if(TARGET cli_tests)
  set(writers ${PROJECT_SOURCE_DIR}/tests/recording/writers)
  target_sources(cli_tests PRIVATE ${writers}/containers.cpp ${writers}/messages.cpp)
  add_dependencies(cli_tests lissom)
  target_compile_definitions(cli_tests PRIVATE LISSOM_PROGRAM="$<TARGET_FILE:lissom>")
endif()
