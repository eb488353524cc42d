lissom_module(geometry PUBLIC Eigen3::Eigen tsl::robin_map)
