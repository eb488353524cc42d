lissom_module(mapper PUBLIC lissom_map lissom_settings PRIVATE lissom_archive lissom_tracking lissom_loops TBB::tbb
              TESTED_WITH lissom_simulation TBB::tbb)
