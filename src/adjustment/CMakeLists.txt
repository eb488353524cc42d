lissom_module(adjustment PUBLIC lissom_tracking PRIVATE lissom_vectors TBB::tbb)
set_target_properties(lissom_adjustment PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
