lissom_module(geometry PUBLIC Eigen3::Eigen)
