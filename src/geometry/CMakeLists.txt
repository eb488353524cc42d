lissom_module(geometry PUBLIC Eigen3::Eigen tsl::robin_map PRIVATE lissom_vectors
              TESTED_WITH lissom_vectors)
