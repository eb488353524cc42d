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
/// Each centroid becomes a piece of wall that reaches this far up and down, in so many copies.
constexpr float kHalfHeightM = 0.5F;
constexpr std::size_t kCopies = 4;
/// The floor lies clear of the walls: this far below, and this share of the way to them.
constexpr float kFloorDepthM = 1.0F;
constexpr float kFloorReach = 0.7F;

}  // namespace

bool extrude_if_planar(std::vector<Centroid>& centroids) {
  if (centroids.size() < kMinPlanarCentroids) return false;
  constexpr std::size_t kSamples = 64;
  Matrix3 spread = Matrix3::Zero();
  for (std::size_t i = 0; i < kSamples; ++i) {
    const Vector3 beam =
        centroids[golden_step(i, centroids.size())].position.cast<double>().normalized();
    spread += beam * beam.transpose() / kSamples;
  }
  const Flatness shape = flatness(spread);
  if (!(shape.across_m2 < kMaxOutOfPlaneRad * kMaxOutOfPlaneRad)) return false;
  // The same side must be up in every slice.
  Eigen::Index axis = 0;
  shape.normal.cwiseAbs().maxCoeff(&axis);
  const Vector3f up =
      (shape.normal[axis] > 0 ? shape.normal : Vector3(-shape.normal)).cast<float>();

  std::vector<Centroid> room;
  room.reserve((kCopies + 1) * centroids.size());
  for (std::size_t i = 0; i < centroids.size(); ++i) {
    const auto& [position, fraction, weight] = centroids[i];
    constexpr std::size_t kHeights = 16;
    const float stagger = (static_cast<float>(golden_step(i, kHeights)) + 0.5F) / kHeights;
    for (std::size_t copy = 0; copy < kCopies; ++copy) {
      const float height = 2 * (static_cast<float>(copy) + stagger) / kCopies - 1;
      room.push_back({position + kHalfHeightM * height * up, fraction, weight});
    }
    room.push_back(
        {kFloorReach * (1 + stagger) / 2 * position - kFloorDepthM * up, fraction, weight});
  }
  centroids = std::move(room);
  return true;
}

}  // namespace lissom
