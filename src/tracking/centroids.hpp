#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "estimation/interval_trajectory.hpp"
#include "geometry/voxel_numbering.hpp"
#include "map/sparse_map.hpp"
#include "tracking/slicer.hpp"

namespace lissom {

/// The mean of a slice's returns in one small cell, as the LiDAR saw it at their mean time.
struct Centroid {
  Vector3f position;
  float fraction = 0;  ///< Of the slice's duration.
  float weight = 0;    ///< See Observation::weight.
  std::uint8_t lidar = 0;
  /// Where that is on the rig, in steps of kOriginStepM: enough to tell from which side it looks.
  std::array<std::int8_t, 3> origin = {};

  static constexpr float kOriginStepM = 0.1F;
};

/// Of a centroid of so many.
inline float weight_of_returns(float count) {
  /// With this many, a centroid's noise is about as large as the errors that do not average.
  constexpr float kSaturatingCount = 8;
  return count / (count + kSaturatingCount);
}

/// The centroid, deskewed into the map's frame.
inline Observation observation_of(const Centroid& centroid, const IntervalTrajectory& trajectory) {
  const IntervalTrajectory::Deskewed deskewed =
      trajectory.deskew(centroid.position, centroid.fraction);
  Floats beam = deskewed.beam;
  if (centroid.lidar != 0) {
    const Eigen::Map<const Eigen::Matrix<std::int8_t, 3, 1>> steps(centroid.origin.data());
    beam -= trajectory.deskew(Centroid::kOriginStepM * steps.cast<float>(), centroid.fraction).beam;
  }
  return {trajectory.origin() + as_eigen(deskewed.lidar + deskewed.beam).cast<double>(),
          as_eigen(beam), centroid.weight};
}

/// The voxel filter: it deskews a slice's returns, and reduces them to centroids, which average
/// their noise. Each is of one LiDAR.
class CentroidFinder {
 public:
  struct Sampling {
    double cell_size_m = 0;
    std::size_t stride = 1;    ///< One return in this many is used.
    std::uint32_t number = 0;  ///< Of the slice. It offsets the grid.
  };
  std::vector<Centroid> find(const Slice& slice, const IntervalTrajectory& trajectory,
                             const Sampling& sampling);

 private:
  struct Cell {
    Floats sum{};  ///< Of positions and, last, fractions.
    float count = 0;
    bool is_upright = false;  ///< The cell above or below holds returns too.
  };
  /// The shares of the other cells, and of the upright ones, that are to be kept.
  std::array<double, 2> choose_shares();
  void sum_cells(const Slice& slice, const IntervalTrajectory& trajectory,
                 const Sampling& sampling);

  VoxelNumbering numbering_;
  std::vector<Cell> cells_;
};

}  // namespace lissom
