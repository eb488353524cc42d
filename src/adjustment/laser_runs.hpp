#pragma once

#include <cstdint>
#include <vector>

#include "tracking/centroids.hpp"

namespace lissom::adjustment {

/// What the returns of a centroid of one laser have in common.
struct LaserTag {
  float intensity = 0;
  std::uint8_t laser = 0;
};

struct LaserRuns {
  std::vector<Centroid> centroids;
  std::vector<LaserTag> tags;
};

/// About `count` centroids, each of a run of neighbouring returns of one laser, no longer than
/// `length_m`. Far ones are preferred, as they stand for more surface and tell more of a beam's
/// aim. It reads only a small part of the slice. `number` varies which.
LaserRuns sample_laser_runs(const Slice& slice, double length_m, std::size_t count,
                            std::size_t number);

}  // namespace lissom::adjustment
