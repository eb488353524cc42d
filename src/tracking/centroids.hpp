#pragma once

#include <cstdint>
#include <vector>

#include "geometry/voxel_table.hpp"
#include "tracking/path.hpp"
#include "tracking/slicer.hpp"

namespace lissom {

/// The mean of a slice's returns in one small cell, as the LiDAR saw it at their mean time.
struct Centroid {
  Vector3f position;
  float fraction = 0;  ///< Of the slice's duration.
  float weight = 0;    ///< See Observation::weight.
};

/// Boils a slice's returns down to centroids, which keeps the noise averaging of all of them.
class CentroidFinder {
 public:
  std::vector<Centroid> find(const Slice& slice, const Path& path, double cell_size_m);

 private:
  struct Cell {
    Eigen::Vector4f sum;  ///< Of positions and, last, fractions.
    float count;
  };
  VoxelTable table_;
  std::vector<Cell> cells_;
  std::uint32_t slices_ = 0;
};

}  // namespace lissom
