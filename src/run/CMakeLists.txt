lissom_module(run PUBLIC lissom_mapper lissom_output lissom_recording PRIVATE TBB::tbb)
