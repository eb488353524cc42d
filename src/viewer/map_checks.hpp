#pragma once

#include <span>
#include <string>
#include <vector>

#include "archive/saved_map.hpp"
#include "geometry/voxel_table.hpp"
#include "loops/atlas.hpp"
#include "viewer/json.hpp"

namespace lissom::viewer {

/// A smooth field through scattered samples: their means at the nodes of a sparse cubic lattice.
class Lattice {
 public:
  explicit Lattice(double step_m) : step_m_(step_m) {}

  void add(const Vector3& place, double value);
  /// Nothing away from the samples.
  [[nodiscard]] std::optional<double> at(const Vector3& place) const;

 private:
  double step_m_;
  VoxelTable nodes_;
  std::vector<Eigen::Array2f> sums_;  ///< Of weighted values, and of weights.
};

/// How far apart a map's passes are at each place, and the error to expect there (docs/viewing.md).
class MapChecks {
 public:
  /// The atlas is that of the map, with its surfels' times.
  MapChecks(const SavedMap& map, const loops::Atlas& atlas, const Pose& world_from_map,
            const ErrorSources& sources);

  /// The ends of both scales, and the expected error along the trajectory.
  [[nodiscard]] Json facts(std::int64_t first_ns) const;
  /// Two bytes a surfel, one for each. 0 is unknown, and 1 to 255 span the scale.
  [[nodiscard]] std::string pack(std::span<const DenseSurfel> surfels) const;

 private:
  void expect_errors(const SavedMapSummary& summary, const loops::Atlas& atlas,
                     const Pose& world_from_map, const ErrorSources& sources);

  int level_;
  Lattice apart_m_;
  Lattice error_m_;
  std::optional<double> most_error_m_;
  bool is_absolute_ = false;
  std::vector<PathError> path_;
};

}  // namespace lissom::viewer
