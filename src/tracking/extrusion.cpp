#include "tracking/extrusion.hpp"

#include "geometry/golden_steps.hpp"
#include "geometry/moments.hpp"

namespace lissom {
namespace {

/// Fewer could lie in a plane by chance.
constexpr std::size_t kMinPlanarCentroids = 10;
/// The beams of a 2D scanner leave their plane by less than this, RMS. Two rings of a 3D scanner
/// lie further apart.
constexpr double kMaxOutOfPlaneRad = 0.002;
/// Two that are meant to be level are this near to it.
constexpr double kMaxBetweenPlanesRad = 0.1;
/// Each centroid becomes a piece of wall that reaches this far up and down, in so many copies.
constexpr float kHalfHeightM = 0.5F;
constexpr std::size_t kCopies = 4;
/// The floor lies clear of the walls: this far below, and this share of the way to them.
constexpr float kFloorDepthM = 1.0F;
constexpr float kFloorReach = 0.7F;

/// The plane that holds all beams, each from its own LiDAR.
std::optional<Vector3> plane_of_beams(const std::vector<Centroid>& centroids,
                                      const LidarMounts& mounts) {
  constexpr std::size_t kSamples = 64;
  std::array<Matrix3, kMaxLidars> spreads;
  std::array<double, kMaxLidars> counts{};
  spreads.fill(Matrix3::Zero());
  for (std::size_t i = 0; i < kSamples; ++i) {
    const Centroid& one = centroids[golden_step(i, centroids.size())];
    const Vector3 origin = mounts ? (*mounts)[one.lidar].translation : Vector3::Zero();
    const Vector3 beam = (one.position.cast<double>() - origin).normalized();
    spreads[one.lidar] += beam * beam.transpose();
    ++counts[one.lidar];
  }
  std::optional<Vector3> normal;
  for (std::size_t i = 0; i < kMaxLidars; ++i) {
    if (counts[i] < kMinPlanarCentroids) continue;
    const Flatness shape = flatness(spreads[i] / counts[i]);
    if (!(shape.across_m2 < kMaxOutOfPlaneRad * kMaxOutOfPlaneRad) ||
        (normal && normal->cross(shape.normal).norm() > kMaxBetweenPlanesRad))
      return {};
    if (!normal) normal = shape.normal;
  }
  return normal;
}

}  // namespace

bool extrude_if_planar(std::vector<Centroid>& centroids, const LidarMounts& mounts) {
  if (centroids.size() < kMinPlanarCentroids) return false;
  const std::optional<Vector3> normal = plane_of_beams(centroids, mounts);
  if (!normal) return false;
  // The same side must be up in every slice.
  Eigen::Index axis = 0;
  normal->cwiseAbs().maxCoeff(&axis);
  const Vector3f up = ((*normal)[axis] > 0 ? *normal : Vector3(-*normal)).cast<float>();

  std::vector<Centroid> room;
  room.reserve((kCopies + 1) * centroids.size());
  for (std::size_t i = 0; i < centroids.size(); ++i) {
    auto [position, fraction, weight, lidar, origin] = centroids[i];
    if (lidar != 0) position -= up.dot(position) * up;
    constexpr std::size_t kHeights = 16;
    const float stagger = (static_cast<float>(golden_step(i, kHeights)) + 0.5F) / kHeights;
    for (std::size_t copy = 0; copy < kCopies; ++copy) {
      const float height = 2 * (static_cast<float>(copy) + stagger) / kCopies - 1;
      room.push_back({position + kHalfHeightM * height * up, fraction, weight, lidar, origin});
    }
    room.push_back({kFloorReach * (1 + stagger) / 2 * position - kFloorDepthM * up, fraction,
                    weight, lidar, origin});
  }
  centroids = std::move(room);
  return true;
}

}  // namespace lissom
