# The program, and the library as `find_package(lissom)` gives it.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# Copies a header and all that it includes under include/lissom, so that no name can clash with a
# user's own.
function(lissom_publish_header name)
  set(source ${PROJECT_SOURCE_DIR}/src/${name})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
  file(READ ${source} text)
  string(REGEX MATCHALL "#include \"[^\"]+" includes "${text}")
  string(REPLACE "#include \"" "#include \"lissom/" text "${text}")
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/include/lissom/${name} CONTENT "@text@" @ONLY)
  foreach(include ${includes})
    string(REPLACE "#include \"" "" other ${include})
    lissom_publish_header(${other})
  endforeach()
endfunction()
lissom_publish_header(lissom.hpp)

add_library(lissom_library SHARED $<TARGET_OBJECTS:lissom_archive> $<TARGET_OBJECTS:lissom_mapper>
                                  $<TARGET_OBJECTS:lissom_recording> $<TARGET_OBJECTS:lissom_geodesy>
                                  $<TARGET_OBJECTS:lissom_common> $<TARGET_OBJECTS:lissom_edits>)
add_library(lissom::lissom ALIAS lissom_library)
target_link_libraries(lissom_library PUBLIC Eigen3::Eigen
                      PRIVATE lissom_archive lissom_mapper lissom_recording lissom_geodesy)
target_link_options(lissom_library PRIVATE LINKER:--exclude-libs,ALL LINKER:--no-undefined)
target_include_directories(lissom_library INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>
                                                    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(lissom_library INTERFACE cxx_std_20)
# Otherwise a program that is compiled for AVX would lay out a Pose differently.
target_compile_definitions(lissom_library INTERFACE EIGEN_MAX_STATIC_ALIGN_BYTES=16)
set_target_properties(lissom_library PROPERTIES
  OUTPUT_NAME lissom EXPORT_NAME lissom LINKER_LANGUAGE CXX VERSION ${PROJECT_VERSION})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/lissom)
file(CONFIGURE OUTPUT lissomConfig.cmake @ONLY CONTENT [[
include(CMakeFindDependencyMacro)
find_dependency(Eigen3 3.4 NO_MODULE)
include(${CMAKE_CURRENT_LIST_DIR}/lissomTargets.cmake)
]])
write_basic_package_version_file(lissomConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

install(TARGETS lissom)
install(TARGETS lissom_library EXPORT lissomTargets)
install(EXPORT lissomTargets NAMESPACE lissom:: DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/lissomConfig.cmake
              ${PROJECT_BINARY_DIR}/lissomConfigVersion.cmake DESTINATION ${package_folder})
install(DIRECTORY ${PROJECT_BINARY_DIR}/include/ TYPE INCLUDE)
