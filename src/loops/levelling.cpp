#include "loops/levelling.hpp"

#include <algorithm>

#include "geometry/rotation.hpp"

namespace lissom::loops {
namespace {

/// Voxels of a metre, which every place keeps.
constexpr int kLevellingLevel = 3;
constexpr std::uint32_t kLeastLevellingCount = 15;
constexpr double kLeastLevellingFlatness = 30;
constexpr std::size_t kLeastSurfaces = 50;

/// Within this of level or of plumb, a surface is taken as built so.
constexpr double kBuiltDeg = 1.5;
constexpr double kLeastAgreeingShare = 0.5;
/// Of the surfaces. Walls that all face one way leave the floors to decide the rest.
constexpr double kLeastWallShare = 0.1;
constexpr double kLeastSupportShare = 0.05;
/// Ground is seldom as true as walls are, so it counts for little where they show enough.
constexpr double kGroundWeight = 0.05;

struct Structure {
  Matrix3 walls = Matrix3::Zero();   ///< The sum of n nᵀ.
  Matrix3 floors = Matrix3::Zero();  ///< The sum of I − n nᵀ.
};

/// Each surface counts as in Tukey's biweight.
Structure structure_about(const Vector3& up, const std::vector<Vector3>& normals,
                          double width_deg) {
  const double width = std::sin(radians(width_deg));
  const auto weight_at = [&](double sine) {
    return std::pow(std::max(0.0, 1 - std::pow(sine / width, 2)), 2);
  };
  Structure sums;
  for (const Vector3& normal : normals) {
    const Matrix3 square = normal * normal.transpose();
    sums.walls += weight_at(normal.dot(up)) * square;
    sums.floors += weight_at(normal.cross(up).norm()) * (Matrix3::Identity() - square);
  }
  return sums;
}

}  // namespace

std::optional<Vector3> up_by_structure(const Atlas& atlas, int segment) {
  std::vector<Vector3> normals;
  for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
    if (atlas.surfels.count(id, kLevellingLevel) == 0 || atlas.graph[id].segment != segment)
      continue;
    atlas.surfels.visit(id, kLevellingLevel, [&](const SparseSurfel& surfel) {
      if (surfel.moments.count() < kLeastLevellingCount) return;
      const Flatness shape = flatness(surfel.moments.covariance());
      if (is_planar(shape, surfel.moments.count(), SparseMap::voxel_size_m(kLevellingLevel)) &&
          shape.narrow_m2 > kLeastLevellingFlatness * shape.across_m2)
        normals.push_back(shape.normal);
    });
  }
  if (normals.size() < kLeastSurfaces) return {};

  Vector3 up = Vector3::UnitZ();
  for (double width_deg = 40; width_deg > 2 * kBuiltDeg;
       width_deg *= 0.85) {  // NOLINT(cert-flp30-c)
    const auto [walls, floors] = structure_about(up, normals, width_deg);
    const Vector3 least = flatness(walls + kGroundWeight * floors).normal;
    up = least.z() > 0 ? least : Vector3(-least);
  }
  const auto [walls, floors] = structure_about(up, normals, 2 * kBuiltDeg);
  const auto count = static_cast<double>(normals.size());
  const bool is_beyond_doubt = walls.trace() + floors.trace() / 2 > kLeastAgreeingShare * count &&
                               walls.trace() > kLeastWallShare * count &&
                               flatness(walls + floors).narrow_m2 > kLeastSupportShare * count &&
                               up.z() > std::cos(radians(30));
  return is_beyond_doubt ? std::optional(up) : std::nullopt;
}

}  // namespace lissom::loops
