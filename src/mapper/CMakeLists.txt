lissom_module(mapper PUBLIC lissom_adjustment lissom_map lissom_settings lissom_tracking lissom_edits
                     lissom_survey
              PRIVATE lissom_archive lissom_recording lissom_vectors TBB::tbb
              TESTED_WITH lissom_archive lissom_simulation TBB::tbb)
