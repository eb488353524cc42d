if(LISSOM_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
  include(GoogleTest)

  # Tests spend their time in the libraries, and compile much sooner with little optimisation.
  add_library(test_options INTERFACE)
  target_compile_options(test_options INTERFACE $<$<CONFIG:Release>:-O1>)
  # They name only the options that matter to them, as in {.lag_s = 0.25}.
  target_compile_options(test_options INTERFACE -Wno-missing-field-initializers)
  target_include_directories(test_options INTERFACE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(test_options INTERFACE Eigen3::Eigen GTest::gmock_main)

  # The headers that nearly every test includes are compiled once, for all test programs.
  file(CONFIGURE OUTPUT test_headers.cpp CONTENT "")
  add_library(test_headers OBJECT ${PROJECT_BINARY_DIR}/test_headers.cpp)
  target_link_libraries(test_headers PRIVATE test_options)
  target_precompile_headers(test_headers PRIVATE <gmock/gmock.h> <Eigen/Geometry> <filesystem>)
  set_target_properties(test_headers PROPERTIES POSITION_INDEPENDENT_CODE OFF)
endif()

# lissom_tests(NAME libraries...)
#
# Builds tests/NAME as the program NAME_tests, if tests are wanted and there are any. CTest labels
# them NAME.
function(lissom_tests name)
  file(GLOB_RECURSE tests CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/${name}/*.cpp)
  if(LISSOM_TESTS AND tests)
    add_executable(${name}_tests ${tests})
    target_link_libraries(${name}_tests PRIVATE ${ARGN} test_options)
    target_precompile_headers(${name}_tests REUSE_FROM test_headers)
    set_target_properties(${name}_tests PROPERTIES POSITION_INDEPENDENT_CODE OFF)
    gtest_discover_tests(${name}_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} PROPERTIES LABELS ${name})
  endif()
endfunction()

# lissom_keep_order(NAME libraries...)
#
# Has the build fail if the current folder links or includes one that follows it in LISSOM_FOLDERS.
function(lissom_keep_order name)
  list(FIND LISSOM_FOLDERS ${name} position)
  math(EXPR count "${position} + 1")
  list(SUBLIST LISSOM_FOLDERS 0 ${count} allowed)
  foreach(folder IN LISTS LISSOM_FOLDERS)
    if(lissom_${folder} IN_LIST ARGN AND NOT folder IN_LIST allowed)
      message(FATAL_ERROR "src/${name} links src/${folder}, but may use only the folders before it")
    endif()
  endforeach()

  list(JOIN allowed "," allowed)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS *.hpp *.cpp)
  set(script ${PROJECT_SOURCE_DIR}/cmake/CheckFolderOrder.cmake)
  add_custom_command(OUTPUT order_checked
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR} -DALLOWED=${allowed} -P ${script}
    COMMAND ${CMAKE_COMMAND} -E touch order_checked
    DEPENDS ${files} ${script}
    COMMENT "Checking the includes of src/${name}" VERBATIM)
  target_sources(lissom_${name} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/order_checked)
endfunction()

# lissom_module(NAME [PUBLIC libraries...] [PRIVATE libraries...] [TESTED_WITH libraries...])
#
# Builds the current folder as the library lissom_NAME, and tests/NAME as the program NAME_tests.
function(lissom_module name)
  cmake_parse_arguments(ARG "" "" "PUBLIC;PRIVATE;TESTED_WITH" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  if(sources)
    add_library(lissom_${name} STATIC ${sources})
    target_include_directories(lissom_${name} PUBLIC ${PROJECT_SOURCE_DIR}/src)
    target_link_libraries(lissom_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
  else()
    add_library(lissom_${name} INTERFACE)
    target_include_directories(lissom_${name} INTERFACE ${PROJECT_SOURCE_DIR}/src)
    target_link_libraries(lissom_${name} INTERFACE ${ARG_PUBLIC})
  endif()
  lissom_keep_order(${name} ${ARG_PUBLIC} ${ARG_PRIVATE})
  lissom_tests(${name} lissom_${name} ${ARG_TESTED_WITH})
endfunction()
