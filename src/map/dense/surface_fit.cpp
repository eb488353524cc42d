#include "map/dense/surface_fit.hpp"

#include <algorithm>
#include <bit>
#include <numbers>

#include "geometry/vectorised.hpp"
#include "map/dense/beam_plane_projection.hpp"

namespace lissom::dense {
namespace {

// Radii of the patches, in resolutions: about 80 surfels, 25 for detail, and wide for sparse ones.
constexpr float kUsualRadius = 5;
constexpr float kSmallRadius = 2.8F;
constexpr float kWideRadius = 10;
// Seeds are this far apart, in radii, which puts each surfel in about five patches.
constexpr float kSeedDistance = 0.65F;

// How far from the guess, in radii, members may lie. The first fit starts from one surfel's rough
// normal; the second starts from the first, so it can be stricter.
constexpr float kFirstTolerance = 0.2F;
constexpr float kSecondTolerance = 0.08F;
// Surfels whose normals differ by more than 53° are of different faces.
constexpr float kMinAgreement = 0.6F;
// A surfel takes a patch of another face only if that is this many times better.
constexpr float kChangeOfFaceCost = 3;
// Misfit costs this much on top of its variance: it is a bias, and it is underestimated, because
// a patch leaves out what lies too far from it.
constexpr float kMisfitCost = 2;
// The share of the range noise that does not average out, such as one laser's bias.
constexpr float kSharedNoise = 0.1F;

// A normal that is known this well is good enough to associate returns, or for the result.
constexpr int kRunningTiltDeg = 3;
constexpr float kFinalTiltDeg = 2;

// A patch of so many is a surface, whatever beams have grazed it.
constexpr float kVouchingMembers = 12;
// Patches grow with the spacing, by up to this factor.
constexpr float kMostGrowth = 2;

constexpr float kNoCost = 1e9F;

std::uint64_t choice(float cost, std::size_t candidate) {
  return std::uint64_t{std::bit_cast<std::uint32_t>(cost)} << 32U | candidate;
}

float tilt_deg(const Patch& patch) {
  return 180 / std::numbers::pi_v<float> *
         root((patch.variance_m2 + patch.misfit_m2) / patch.spread_m2);
}

Sample<float> sample_of(const Surfel& surfel, const Model& model) {
  const float shared_m2 = squared(kSharedNoise) * model.noise.range_variance_m2(surfel.range_m);
  return {.position = surfel.mean,
          .weight = surfel.weight / (model.unit_m2() + surfel.weight * shared_m2),
          .axis = surfel.normal(),
          .min_cosine = surfel.has_plane() ? kMinAgreement : -1,
          .view = surfel.view.unpack()};
}

/// The slant's error is linear in the cosine, so that of a mean follows from its mean view.
void remove_slant_error(Surfel& surfel, float slant_m) {
  const Float3 normal = surfel.normal();
  surfel.mean += (slant_m * (dot(normal, surfel.view.unpack()) - 1)) * normal;
  surfel.view = surfel.packed_normal;  // Nothing is left of it, should the map be fused on.
}

}  // namespace

void SurfaceFit::gather_samples(std::span<const SurfelId> ids) {
  nearby_.resize((ids.size() + kLanes - 1) / kLanes);
  for (std::size_t group = 0; group < nearby_.size(); ++group) {
    const auto in_lane = [&](int lane) -> const Sample<float>& {
      const std::size_t i = group * kLanes + lane;
      return i < ids.size() ? samples_[ids[i]] : samples_.back();
    };
    nearby_[group] = {gather3([&](int lane) { return in_lane(lane).position; }),
                      gather([&](int lane) { return in_lane(lane).weight; }),
                      gather3([&](int lane) { return in_lane(lane).axis; }),
                      gather([&](int lane) { return in_lane(lane).min_cosine; }),
                      gather3([&](int lane) { return in_lane(lane).view; })};
  }
}

void SurfaceFit::offer(const Candidate& candidate, std::span<const SurfelId> ids,
                       const Float3& seed) {
  const Patch& patch = candidate.patch;
  const Floats3 normal = in_every_lane(patch.normal);
  const std::size_t number = candidates_.size();
  for (std::size_t group = 0; group < nearby_.size(); ++group) {
    const Sample<Floats>& sample = nearby_[group];
    const Floats3 offset = sample.position - in_every_lane(patch.centre);
    const Floats variance_m2 = patch.variance_at_m2(squared_norm(offset)) + patch.misfit_m2;
    const Floats squared_mahalanobis =
        squared(dot(normal, offset)) * sample.weight / (1 + variance_m2 * sample.weight);
    const Integers is_in_front = dot(normal, sample.view) > 0;
    const Integers is_same_face = dot(normal, sample.axis) > sample.min_cosine;
    Floats cost = (variance_m2 + kMisfitCost * patch.misfit_m2) * (1 + squared_mahalanobis / 2);
    cost = is_same_face ? cost : kChangeOfFaceCost * cost;
    cost = is_in_front & (squared_mahalanobis < squared(kDepthSigmas)) ? cost : kNoCost;
    const Integers is_covered = is_in_front & is_same_face &
                                (squared_norm(sample.position - in_every_lane(seed)) <
                                 squared(kSeedDistance * candidate.radius_m));
    const std::size_t lanes = std::min<std::size_t>(kLanes, ids.size() - group * kLanes);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const SurfelId id = ids[group * kLanes + lane];
      choices_[id] = std::min(choices_[id], choice(cost[lane], number));
      covered_[id] |= is_covered[lane];
    }
  }
  candidates_.push_back(candidate);
}

[[gnu::noinline]] void SurfaceFit::fit_around(SurfelId seed, float radius_m) {
  vectorised([=, this] {
    const Surfel& surfel = workspace_[seed];
    const Patch guess{.centre = surfel.centre(), .normal = surfel.normal()};
    const std::span<const SurfelId> ids = workspace_.index().within(guess.centre, radius_m);
    gather_samples(ids);
    auto patch =
        fit_patch(nearby_, guess, surfel.has_plane() ? kFirstTolerance * radius_m : radius_m);
    if (patch && (patch->misfit_m2 > 0 || dot(patch->normal, guess.normal) < kMinAgreement)) {
      patch = fit_patch(nearby_, *patch, kSecondTolerance * radius_m + 2 * root(patch->misfit_m2));
    }
    if (patch) {
      offer({*patch, radius_m}, ids, guess.centre);
      return;
    }
    // Its near neighbours would fare no better.
    for (const SurfelId id : ids) {
      const Sample<float>& sample = samples_[id];
      covered_[id] |= static_cast<int>(dot(sample.axis, guess.normal) > kMinAgreement) &
                      static_cast<int>(squared_norm(sample.position - guess.centre) <
                                       squared(kSeedDistance * radius_m));
    }
  });
}

template <typename Predicate>
void SurfaceFit::cover(float radius_spacings, Predicate is_wanted) {
  covered_.assign(workspace_.size(), 0);
  for (SurfelId id = workspace_.first_own(); id < workspace_.size(); ++id) {
    if (covered_[id] == 0 && is_wanted(id)) {
      fit_around(id, radius_spacings * std::min(model_.spacing_m<float>(workspace_[id].range_m),
                                                kMostGrowth * model_.resolution_m));
    }
  }
}

const SurfaceFit::Candidate* SurfaceFit::chosen(SurfelId id) const {
  const auto number = static_cast<std::uint32_t>(choices_[id]);
  return number == 0 ? nullptr : &candidates_[number];
}

void SurfaceFit::apply_patch(const Candidate& candidate, SurfelId id) {
  const Patch& patch = candidate.patch;
  Surfel& surfel = workspace_[id];
  const float plane_m2 = patch.variance_at_m2(squared_norm(surfel.mean - patch.centre));
  if (!surfel.has_plane()) {
    if (patch.members >= kVouchingMembers) surfel.is_doubtful = 0;
    // Its error lies along the beams that it came from, so it is projected like a return.
    const BeamPlaneProjection projection = project_on_plane<float>(
        {surfel.mean, surfel.normal(), static_cast<float>(surfel.range_m)},
        {patch.centre, patch.normal, plane_m2 + patch.misfit_m2}, model_.noise);
    surfel.mean = projection.point + projection.height_m * patch.normal;
    if (surfel.count == 1) surfel.weight = model_.unit_m2() / projection.noise_m2;
  }
  // The surface departs from the plane by the misfit, and the surfel's own returns tell how.
  const float own_m2 = 1 / samples_[id].weight;
  const float gain = own_m2 / (own_m2 + patch.misfit_m2);
  surfel.set_normal(patch.normal);
  surfel.offset_m = gain * dot(patch.normal, patch.centre - surfel.mean);
  surfel.variance_m2 = own_m2 + gain * (std::min(plane_m2, own_m2) - own_m2);
  surfel.tilt_deg = static_cast<std::uint8_t>(tilt_deg(patch) + 1);
  // At the border of a surface half of a patch is empty, which is no reason to grow.
  const float area_m2 = std::numbers::pi_v<float> / 2 * squared(candidate.radius_m) / patch.members;
  // No scanner leaves wider gaps than this. Sparser returns are strays, as from the rig itself.
  constexpr float kWidestGapRad = 0.06F;
  const float gap_m =
      std::min(root(area_m2), kWidestGapRad * (1.0F + static_cast<float>(surfel.range_m)));
  surfel.sparseness =
      static_cast<std::uint8_t>(std::min(10 * gap_m / model_.resolution_m, float{UINT8_MAX}));
}

void SurfaceFit::run(FitPass pass) {
  vectorised([this, pass] {
    const auto is_converged = [&](SurfelId id) {
      return pass == FitPass::kRunning && workspace_[id].tilt_deg <= kRunningTiltDeg;
    };
    const bool removes_slant = pass == FitPass::kFinal && model_.slant_m != 0;
    candidates_.assign(1, {});  // Number zero stands for none.
    samples_.clear();
    choices_.clear();
    for (SurfelId id = 0; id < workspace_.size(); ++id) {
      samples_.push_back(sample_of(workspace_[id], model_));
      if (removes_slant && workspace_[id].has_plane()) {
        remove_slant_error(workspace_[id], model_.slant_m);
        samples_.back().position = workspace_[id].mean;
      }
      choices_.push_back(choice(is_converged(id) ? float{workspace_[id].variance_m2} : kNoCost, 0));
    }
    samples_.emplace_back();  // Fills spare lanes.

    cover(kUsualRadius, [&](SurfelId id) { return !is_converged(id); });
    if (pass == FitPass::kFinal) {
      cover(kSmallRadius, [&](SurfelId id) {
        const Candidate* best = chosen(id);
        return best == nullptr || best->patch.misfit_m2 > 0;
      });
      cover(kWideRadius, [&](SurfelId id) {
        const Candidate* best = chosen(id);
        return best == nullptr ||
               (best->patch.misfit_m2 == 0 && tilt_deg(best->patch) > kFinalTiltDeg);
      });
    }

    for (SurfelId id = workspace_.first_own(); id < workspace_.size(); ++id) {
      if (const Candidate* best = chosen(id)) {
        const bool had_plane = workspace_[id].has_plane();
        apply_patch(*best, id);
        if (removes_slant && !had_plane) remove_slant_error(workspace_[id], model_.slant_m);
      } else if (!is_converged(id)) {
        Surfel& surfel = workspace_[id];
        surfel.set_normal(unit(surfel.view.unpack()));
        surfel.offset_m = 0;
        surfel.variance_m2 = 1 / samples_[id].weight;
        surfel.tilt_deg = Surfel::kNoPlane;
      }
    }
  });
}

}  // namespace lissom::dense
