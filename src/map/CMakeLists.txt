lissom_module(map PUBLIC lissom_sensors tsl::robin_map PRIVATE lissom_vectors TBB::tbb
              TESTED_WITH lissom_vectors TBB::tbb lissom_simulation)
