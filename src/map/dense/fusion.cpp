#include "map/dense/fusion.hpp"

#include <algorithm>
#include <cmath>

namespace lissom::dense {
namespace {

// The radius of the test across the surface, in spacings. Discs that are dropped at random
// wherever none is this near come to about one per spacing².
constexpr float kAcrossRadius = 0.78F;

// Only a plane that is known this well tells the sensor's noise from its own error.
constexpr int kMaxEvidenceTiltDeg = 12;

/// A return as a surfel of its own, which faces the sensor.
Surfel lone_surfel(const WaitingReturn& waiting, float range_m, const Model& model) {
  constexpr float kMaxRangeM = 255;
  const Vector3f view = waiting.beam * (-1 / range_m);
  const float variance_m2 = model.noise.spread(range_m, 1).along_m2;
  return {.mean = waiting.position,
          .weight = 1 / variance_m2,
          .normal = view,
          .variance_m2 = variance_m2,
          .intensity = waiting.intensity,
          .time_s = waiting.time_s,
          .count = 1,
          .view = PackedVector(view),
          .range_m = static_cast<std::uint8_t>(std::min(range_m, kMaxRangeM))};
}

/// A return, given that it came from the plane of some surfel.
struct Landing {
  Vector3f point;      ///< Where on the plane it most likely came from.
  float height_m = 0;  ///< Of the return over the plane.
  float incidence_cosine = 0;
  float noise_m2 = 0;     ///< The return's variance along the normal.
  float variance_m2 = 0;  ///< Of the height: the return's and the surfel's.
  bool is_in_depth = false;
  bool is_across = false;
};

Landing land(const Surfel& lone, float range_m, float radius_m, const Surfel& surfel,
             const BeamNoise& noise) {
  const Vector3f& view = lone.normal;
  const Vector3f& normal = surfel.has_plane() ? surfel.normal : view;
  const Vector3f centre = surfel.centre();
  Landing landing;
  landing.incidence_cosine = normal.dot(view);
  landing.height_m = normal.dot(lone.mean - centre);
  const BeamSpread spread = noise.spread(range_m, landing.incidence_cosine);
  landing.noise_m2 = spread.toward_m2(landing.incidence_cosine);
  landing.variance_m2 = landing.noise_m2 + surfel.variance_m2;
  // The error that explains the height is Σ n h / σ², and lies mostly along the beam.
  const float slide_m = (spread.along_m2 - spread.across_m2) * landing.incidence_cosine *
                        landing.height_m / landing.variance_m2;
  landing.point =
      lone.mean - slide_m * (view - landing.incidence_cosine * normal) - landing.height_m * normal;
  // Detail finer than the spacing cannot be kept, however precise the sensor.
  landing.is_in_depth = squared(landing.height_m) <
                        std::max(squared(kDepthSigmas) * landing.variance_m2, squared(radius_m));
  landing.is_across = (landing.point - centre).squaredNorm() < squared(radius_m);
  return landing;
}

/// Whether some surfel took the return.
bool join(const Surfel& lone, float range_m, const Model& model, Workspace& workspace,
          NoiseEvidence& evidence) {
  const float radius_m = kAcrossRadius * model.spacing_m(range_m);
  const float depth_m = kDepthSigmas * std::sqrt(lone.variance_m2) + radius_m;
  auto id = workspace.index().nearest({lone.mean, lone.normal, depth_m, radius_m});
  if (!id) return false;
  Landing landing = land(lone, range_m, radius_m, workspace[*id], model.noise);
  if (landing.is_in_depth && !landing.is_across && workspace[*id].has_plane()) {
    // On a slanted surface, the surfel nearest to the beam need not be nearest to where it lands.
    id = workspace.index().nearest({landing.point, lone.normal, radius_m, radius_m});
    if (!id) return false;
    landing = land(lone, range_m, radius_m, workspace[*id], model.noise);
  }
  if (!landing.is_in_depth || !landing.is_across) return false;

  Surfel& surfel = workspace[*id];
  Surfel measured = lone;
  if (surfel.has_plane()) {
    measured.mean = landing.point + landing.height_m * surfel.normal;
    measured.weight = 1 / landing.noise_m2;
  }
  if (surfel.tilt_deg <= kMaxEvidenceTiltDeg) {
    evidence.add(landing.incidence_cosine, landing.height_m, landing.variance_m2);
  }
  surfel.absorb(measured);
  return true;
}

}  // namespace

std::size_t fuse_returns(std::span<const WaitingReturn> returns, const Model& model,
                         Workspace& workspace, NoiseEvidence& evidence) {
  const std::size_t before = workspace.size();
  for (const WaitingReturn& waiting : returns) {
    const float range_m = waiting.beam.norm();
    const Surfel lone = lone_surfel(waiting, range_m, model);
    if (!join(lone, range_m, model, workspace, evidence)) workspace.add(lone);
  }
  return workspace.size() - before;
}

}  // namespace lissom::dense
