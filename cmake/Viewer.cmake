# Sets `result` to a C++ file that defines what src/viewer/assets.hpp declares.
function(lissom_viewer_assets result)
  if(LISSOM_VIEWER)
    set(file ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
    lissom_bundle_viewer(${PROJECT_SOURCE_DIR}/viewer ${file})
  else()
    set(file ${CMAKE_CURRENT_BINARY_DIR}/no_assets.cpp)
    file(CONFIGURE OUTPUT ${file} CONTENT [[#include "viewer/assets.hpp"
lissom::viewer::Assets lissom::viewer::assets() { return {}; }
]])
  endif()
  set(${result} ${file} PARENT_SCOPE)
endfunction()

# The build installs three.js and esbuild into the current build folder, and bundles there.
function(lissom_bundle_viewer sources file)
  find_program(NODE_PROGRAM node)
  find_program(NPM_PROGRAM npm)
  if(NODE_PROGRAM)
    execute_process(COMMAND ${NODE_PROGRAM} -p process.versions.node OUTPUT_VARIABLE node_version
                    OUTPUT_STRIP_TRAILING_WHITESPACE)
  endif()
  if(NOT NPM_PROGRAM OR NOT node_version VERSION_GREATER_EQUAL 18)
    message(FATAL_ERROR "The viewer needs npm and Node.js 18 or later. Install them, or build in the "
                        "environment of environment.yml, or leave it out with -DLISSOM_VIEWER=OFF.")
  endif()

  add_custom_command(OUTPUT packages_installed
    COMMAND ${CMAKE_COMMAND} -E copy ${sources}/package.json ${sources}/package-lock.json .
    COMMAND ${NPM_PROGRAM} ci --omit=dev --ignore-scripts --no-audit --no-fund --loglevel=error
    COMMAND ${CMAKE_COMMAND} -E touch packages_installed
    DEPENDS ${sources}/package-lock.json
    COMMENT "Fetching the viewer's packages with npm; -DLISSOM_VIEWER=OFF builds without" VERBATIM)
  file(GLOB_RECURSE parts CONFIGURE_DEPENDS ${sources}/src/*)
  add_custom_command(OUTPUT ${file}
    COMMAND ${CMAKE_COMMAND} -E copy ${sources}/bundle.js .
    COMMAND ${NODE_PROGRAM} bundle.js ${sources}/src ${file}
    DEPENDS ${parts} ${sources}/bundle.js ${CMAKE_CURRENT_BINARY_DIR}/packages_installed
    COMMENT "Bundling the viewer" VERBATIM)
endfunction()
