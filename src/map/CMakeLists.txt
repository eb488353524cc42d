lissom_module(map PUBLIC lissom_sensors tsl::robin_map PRIVATE TBB::tbb TESTED_WITH TBB::tbb lissom_simulation)
