find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cpp)
# With nanobind's own code in a package apart, one module serves every Python from 3.10 on.
nanobind_add_module(_core NOMINSIZE NB_SUPPRESS_WARNINGS BACKEND_MODULE nanobind_backend ${sources})
target_link_libraries(_core PRIVATE lissom_cli lissom_export lissom_refine lissom_run TBB::tbb)
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
target_compile_definitions(_core PRIVATE LISSOM_VERSION="${PROJECT_VERSION}")
install(TARGETS _core DESTINATION lissom COMPONENT python EXCLUDE_FROM_ALL)

# PROJ's database, and the geoid that Debian has beside it.
find_path(PROJ_DATA_DIR proj.db PATH_SUFFIXES share/proj REQUIRED)
file(GLOB proj_data ${PROJ_DATA_DIR}/proj.db ${PROJ_DATA_DIR}/*egm96*)
install(FILES ${proj_data} DESTINATION lissom/proj COMPONENT python EXCLUDE_FROM_ALL)
