lissom_module(merge PUBLIC lissom_loops PRIVATE TBB::tbb TESTED_WITH lissom_simulation)
