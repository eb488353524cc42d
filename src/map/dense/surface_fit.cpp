#include "map/dense/surface_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "geometry/rotation.hpp"

namespace lissom::dense {
namespace {

using Id = Workspace::Id;

/// One size of patch, in resolutions, and the tilt above which a surfel still wants it.
struct Scale {
  float radius = 0;
  float tilt_deg = 0;
};
constexpr std::array kRunningScales{Scale{4, 0}, Scale{8, 20}};
constexpr std::array kFinalScales{Scale{2.8F, 0}, Scale{5.5F, 0}, Scale{10, 2}};

constexpr float kSeedDistance = 0.6F;
constexpr float kUnknownTiltRad2 = 1;
constexpr float kMinAgreement = 0.6F;
constexpr float kSharedNoise = 0.1F;
constexpr float kSlack = 0.08F;

Sample sample_of(const Surfel& surfel, const Model& model) {
  const float variance_m2 =
      1 / surfel.weight + squared(kSharedNoise) * model.noise.spread(surfel.range_m, 1).along_m2;
  return {.position = surfel.mean,
          .variance_m2 = variance_m2,
          .axis = surfel.normal,
          .weight = 1 / variance_m2,
          .view = surfel.view.unpack(),
          .min_cosine = surfel.has_plane() ? kMinAgreement : -1};
}

float variance_at(const Patch& patch, const Vector3f& position) {
  return patch.variance_m2 * (1 + (position - patch.centre).squaredNorm() / patch.spread_m2);
}

}  // namespace

void SurfaceFit::fit_round(Id seed, float radius_m, Workspace& workspace) {
  const Surfel& surfel = workspace[seed];
  const Vector3f centre = surfel.centre();
  const std::span<const Id> ids = workspace.index().within(centre, radius_m);
  nearby_.clear();
  for (const Id id : ids) nearby_.push_back(samples_[id]);

  const Estimate& estimate = estimates_[seed];
  const bool has_guess = surfel.has_plane() || estimate.tilt_rad2 < kUnknownTiltRad2;
  const Patch guess{.centre = centre, .normal = estimate.normal};
  auto patch = fit_patch(nearby_, guess, has_guess ? 0.3F * radius_m : radius_m);
  if (patch)
    patch = fit_patch(nearby_, *patch, kSlack * radius_m + 2 * std::sqrt(patch->misfit_m2));

  for (std::size_t i = 0; i < ids.size(); ++i) {
    const Sample& sample = nearby_[i];
    Choice& choice = choices_[ids[i]];
    const bool is_near =
        (sample.position - centre).squaredNorm() < squared(kSeedDistance * radius_m);
    if (!patch) {
      choice.is_covered |= is_near && sample.axis.dot(guess.normal) > kMinAgreement;
      continue;
    }
    if (patch->normal.dot(sample.view) <= 0) continue;
    const float variance_m2 = variance_at(*patch, sample.position) + patch->misfit_m2;
    const float surprise = squared(patch->normal.dot(sample.position - patch->centre)) /
                           (variance_m2 + sample.variance_m2);
    choice.is_covered |= is_near && patch->faces(sample);
    if (surprise > squared(kDepthSigmas)) continue;
    const float cost = variance_m2 * (1 + 0.5F * surprise) * (patch->faces(sample) ? 1.0F : 3.0F);
    if (choice.patch < 0 || cost < choice.cost) {
      choice.cost = cost;
      choice.patch = static_cast<int>(patches_.size());
    }
  }
  if (patch) patches_.push_back(*patch);
}

void SurfaceFit::follow(const Patch& patch, float radius_m, const Sample& sample,
                        Estimate& estimate) {
  const bool is_first = estimate.tilt_rad2 >= kUnknownTiltRad2;
  const float plane_m2 = variance_at(patch, sample.position);
  const Vector3f current = sample.position + estimate.offset_m * estimate.normal;
  const float step_m = patch.normal.dot(patch.centre - current);
  const float turn_rad2 = is_first ? 0 : (patch.normal - estimate.normal).squaredNorm();
  if (turn_rad2 > 16 * estimate.tilt_rad2 + 0.01F) return;
  const float bias_m2 =
      patch.misfit_m2 + (is_first ? 0 : std::max(squared(step_m) - 4 * estimate.variance_m2, 0.0F));
  const float gain = estimate.variance_m2 / (estimate.variance_m2 + bias_m2);
  const Vector3f moved = current + gain * step_m * patch.normal;
  estimate.variance_m2 += gain * (std::min(plane_m2, estimate.variance_m2) - estimate.variance_m2);

  const float tilt_rad2 = (patch.variance_m2 + patch.misfit_m2) / patch.spread_m2;
  if (tilt_rad2 < estimate.tilt_rad2) {
    estimate.normal = patch.normal;
    estimate.tilt_rad2 = tilt_rad2;
  }
  estimate.offset_m = estimate.normal.dot(moved - sample.position);
  if (is_first) {
    estimate.area_m2 =
        0.5F * std::numbers::pi_v<float> * squared(radius_m) / static_cast<float>(patch.members);
  }
}

void SurfaceFit::apply(const Estimate& estimate, const Model& model, Surfel& surfel) {
  if (estimate.tilt_rad2 >= kUnknownTiltRad2) {
    surfel.normal = surfel.view.unpack().normalized();
    surfel.offset_m = 0;
    surfel.variance_m2 = estimate.variance_m2;
    surfel.tilt_deg = Surfel::kNoPlane;
    return;
  }
  if (!surfel.has_plane()) {
    // Its error lies along the beams that it came from, so it slides along them onto the plane.
    const float cosine = estimate.normal.dot(surfel.normal);
    const BeamSpread spread = model.noise.spread(surfel.range_m, cosine);
    const float noise_m2 = spread.toward_m2(cosine);
    const float slide_m = (spread.along_m2 - spread.across_m2) * cosine * estimate.offset_m /
                          (noise_m2 + estimate.variance_m2);
    surfel.mean += slide_m * (surfel.normal - cosine * estimate.normal);
    if (surfel.count == 1) surfel.weight = 1 / noise_m2;
  }
  surfel.normal = estimate.normal;
  surfel.offset_m = estimate.offset_m;
  surfel.variance_m2 = estimate.variance_m2;
  surfel.tilt_deg = static_cast<std::uint8_t>(degrees(std::sqrt(estimate.tilt_rad2)) + 1);
  surfel.sparseness =
      static_cast<std::uint8_t>(10 * std::sqrt(estimate.area_m2) / model.resolution_m);
}

void SurfaceFit::run(const Model& model, Pass pass, Workspace& workspace) {
  samples_.clear();
  estimates_.clear();
  for (Id id = 0; id < workspace.size(); ++id) {
    const Sample& sample = samples_.emplace_back(sample_of(workspace[id], model));
    estimates_.push_back(
        {.normal = sample.axis, .variance_m2 = sample.variance_m2, .tilt_rad2 = kUnknownTiltRad2});
  }
  using Scales = std::span<const Scale>;
  for (const Scale& scale : pass == Pass::kFinal ? Scales(kFinalScales) : Scales(kRunningScales)) {
    const float radius_m = scale.radius * model.resolution_m;
    const float enough_rad2 = squared(static_cast<float>(radians(scale.tilt_deg)));
    patches_.clear();
    choices_.assign(workspace.size(), {});
    for (Id id = workspace.first_own(); id < workspace.size(); ++id) {
      if (workspace[id].count > 0 && !choices_[id].is_covered &&
          estimates_[id].tilt_rad2 > enough_rad2) {
        fit_round(id, radius_m, workspace);
      }
    }
    for (Id id = workspace.first_own(); id < workspace.size(); ++id) {
      if (choices_[id].patch < 0) continue;
      follow(patches_[static_cast<std::size_t>(choices_[id].patch)], radius_m, samples_[id],
             estimates_[id]);
    }
  }
  for (Id id = workspace.first_own(); id < workspace.size(); ++id) {
    apply(estimates_[id], model, workspace[id]);
  }
}

}  // namespace lissom::dense
