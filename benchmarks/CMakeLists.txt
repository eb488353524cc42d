# Each source is a program, benchmark_NAME, which is built with the tests or when asked for by name.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(benchmark_${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(benchmark_${name} PRIVATE lissom_mapper lissom_simulation lissom_tracking
                                                  lissom_loops lissom_recording lissom_refine
                                                  lissom_vectors fmt::fmt TBB::tbb)
  set_target_properties(benchmark_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                                                     EXCLUDE_FROM_ALL $<NOT:$<BOOL:${LISSOM_TESTS}>>)
endforeach()

find_package(benchmark QUIET)
if(benchmark_FOUND)
  target_link_libraries(benchmark_kernels PRIVATE benchmark::benchmark)
endif()
