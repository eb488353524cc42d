lissom_module(tracking PUBLIC lissom_map PRIVATE TBB::tbb TESTED_WITH lissom_simulation)
