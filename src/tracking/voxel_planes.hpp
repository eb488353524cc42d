#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "geometry/voxel_numbering.hpp"
#include "map/sparse_map.hpp"

namespace lissom {

/// The plane fitted to one sparse surfel and the window's observations in the same voxel.
struct VoxelPlane {
  enum class Shape : std::uint8_t {
    kOther,
    kBlob,    ///< It fills a volume, as a bush does, and has no normal.
    kExtent,  ///< See ExtentMatcher.
  };

  Vector3 centre = Vector3::Zero();
  Vector3 normal = Vector3::Zero();  ///< Toward the viewer; zero when the voxel holds no plane.
  /// Of the distance of an observation of weight 1: sensor noise and thickness together.
  double variance_m2 = 0;
  const SparseSurfel* mapped = nullptr;
  /// Of a pole or a trunk, which is too narrow for a plane: it counts as a strip along this axis
  /// that faces the viewer. Zero for a plane.
  Vector3f column_axis = Vector3f::Zero();
  bool is_well_fitted = false;  ///< Fitted to so many observations that the normal is no accident.
  Shape shape = Shape::kOther;

  [[nodiscard]] double distance_m(const Vector3& point) const { return normal.dot(point - centre); }
  /// Whether the beam hits the plane's front, and not too flatly: a scan line that runs round a
  /// corner lies in a perfect plane, but in one that holds the beams too.
  [[nodiscard]] bool faces(const Vector3f& beam) const {
    constexpr double kMinIncidenceCosine = 0.08;
    const double depth = normal.dot(beam.cast<double>());
    return depth * std::abs(depth) <
           -kMinIncidenceCosine * kMinIncidenceCosine * beam.squaredNorm();
  }
};

/// The planes of one voxel size.
class VoxelPlaneGrid {
 public:
  void build(const SparseMap& map, int level, std::span<const Observation> observations);

  [[nodiscard]] std::span<const VoxelPlane> planes() const { return planes_; }
  [[nodiscard]] int level() const { return level_; }
  /// Of all that a plane was fitted to.
  [[nodiscard]] const Moments& moments(std::size_t index) const { return surfels_[index].moments; }
  /// The plane of each observation that the grid was built from.
  [[nodiscard]] std::span<const std::uint32_t> memberships() const { return memberships_; }
  /// The plane round each of any other observations. It may add to planes().
  void find(std::span<const Observation> others, std::vector<std::uint32_t>& indices);

 private:
  void number_voxels(std::span<const Observation> observations,
                     std::vector<std::uint32_t>& numbers);
  /// Of the face that the beam hits, in the voxel with this index.
  std::uint32_t face_of(std::uint32_t front, const Vector3f& beam);
  /// Fetches the map's surfels for the voxels that have been numbered since the last call.
  void fetch_new();
  void fit_new();

  const SparseMap* map_ = nullptr;
  int level_ = 0;
  VoxelNumbering numbering_;
  std::vector<SparseSurfel> surfels_;
  std::vector<VoxelPlane> planes_;
  std::size_t fitted_ = 0;
  std::vector<std::uint32_t> memberships_;
};

}  // namespace lissom
