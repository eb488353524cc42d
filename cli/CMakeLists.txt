find_package(CLI11 2.1 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main.cpp$")
add_library(lissom_cli STATIC ${sources})
target_include_directories(lissom_cli PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(lissom_cli PRIVATE LISSOM_VERSION="${PROJECT_VERSION}")
target_link_libraries(lissom_cli PRIVATE lissom_export lissom_run lissom_simulation lissom_viewer
                                         lissom_refine CLI11::CLI11)
if(LISSOM_LIVE)
  target_link_libraries(lissom_cli PRIVATE lissom_live)
else()
  target_compile_definitions(lissom_cli PUBLIC LISSOM_WITHOUT_LIVE)
endif()

add_executable(lissom main.cpp)
target_link_libraries(lissom PRIVATE lissom_cli)
set_target_properties(lissom PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

lissom_tests(cli lissom_cli lissom_archive lissom_simulation lissom_codecs)
if(TARGET cli_tests)
  set(writers ${PROJECT_SOURCE_DIR}/tests/recording/writers)
  target_sources(cli_tests PRIVATE ${writers}/containers.cpp ${writers}/messages.cpp)
  target_link_libraries(cli_tests PRIVATE util)  # Has forkpty before glibc 2.34.
  add_dependencies(cli_tests lissom)
  target_compile_definitions(cli_tests PRIVATE LISSOM_PROGRAM="$<TARGET_FILE:lissom>")
endif()
