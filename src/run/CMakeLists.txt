lissom_module(run PUBLIC lissom_mapper lissom_output lissom_recording PRIVATE TBB::tbb)
target_compile_definitions(lissom_run PRIVATE LISSOM_VERSION="${PROJECT_VERSION}")
