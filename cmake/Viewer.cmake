# Installs three.js and esbuild into the current build folder, unless they are there already.
function(lissom_install_viewer_packages sources succeeded)
  set(${succeeded} FALSE PARENT_SCOPE)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sources}/package-lock.json)
  file(SHA256 ${sources}/package-lock.json lock)
  set(stamp ${CMAKE_CURRENT_BINARY_DIR}/node_modules/.installed-${lock})
  if(NOT EXISTS ${stamp})
    file(COPY ${sources}/package.json ${sources}/package-lock.json DESTINATION .)
    execute_process(COMMAND npm ci --omit=dev --ignore-scripts --no-audit --no-fund --loglevel=error
                    WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} RESULT_VARIABLE failure OUTPUT_QUIET)
    if(failure)
      message(WARNING "`npm ci` failed (${failure}), so `lissom view` will not work. All else will.")
      return()
    endif()
    file(TOUCH ${stamp})
  endif()
  set(${succeeded} TRUE PARENT_SCOPE)
endfunction()

# Sets `result` to a C++ file that defines what src/viewer/assets.hpp declares.
function(lissom_viewer_assets result)
  set(sources ${PROJECT_SOURCE_DIR}/viewer)
  if(LISSOM_VIEWER)
    lissom_install_viewer_packages(${sources} has_packages)
  endif()
  if(has_packages)
    set(file ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
    file(GLOB parts CONFIGURE_DEPENDS ${sources}/src/*)
    configure_file(${sources}/bundle.js bundle.js COPYONLY)
    add_custom_command(OUTPUT ${file} COMMAND node bundle.js ${sources}/src ${file}
                       DEPENDS ${parts} ${sources}/bundle.js ${sources}/package-lock.json
                       COMMENT "Bundling the viewer" VERBATIM)
  else()
    set(file ${CMAKE_CURRENT_BINARY_DIR}/no_assets.cpp)
    file(CONFIGURE OUTPUT ${file} CONTENT [[#include "viewer/assets.hpp"
lissom::viewer::Assets lissom::viewer::assets() { return {}; }
]])
  endif()
  set(${result} ${file} PARENT_SCOPE)
endfunction()
