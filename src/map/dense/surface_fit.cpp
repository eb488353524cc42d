#include "map/dense/surface_fit.hpp"

#include <algorithm>
#include <bit>
#include <numbers>

#include "geometry/vectorised.hpp"
#include "map/dense/beam_plane_projection.hpp"
#include "map/dense/wide_surfel.hpp"

namespace lissom::dense {
namespace {

// Radii of the patches, in resolutions: about 80 surfels, 25 for detail, and wide for sparse ones.
constexpr float kUsualRadius = 5.2F;
constexpr float kSmallRadius = 2.8F;
constexpr float kWideRadius = 10;
// Seeds are this far apart, in radii, which puts each surfel of a rough surface in about five
// patches.
constexpr float kSeedDistance = 0.65F;
// On a flat surface four are enough, and three to associate returns with it.
constexpr float kFlatSeedDistance = 0.7F;
constexpr float kRunningSeedDistance = 0.9F;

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

// A normal that is known this well is good enough for the result.
constexpr int kFinalTiltDeg = 2;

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

/// The slant's error is linear in the cosine, so that of a mean follows from its mean view.
void remove_slant_error(Surfel& surfel, float slant_m) {
  const Float3 normal = surfel.normal();
  surfel.mean += (slant_m * (dot(normal, surfel.view.unpack()) - 1)) * normal;
  surfel.view = surfel.packed_normal;  // Nothing is left of it, should the map be fused on.
}

}  // namespace

void SurfaceFit::make_samples() {
  const SurfelId size = workspace_.size();
  samples_.resize(std::max<std::size_t>(samples_.size(), size + kWideLanes));
  for (SurfelId first = 0; first < size; first += kWideLanes) {
    const WideSurfel surfel = surfels_from(workspace_.surfels(), first);
    const Wide shared_m2 =
        squared(kSharedNoise) * model_.noise.spread(surfel.range_m, widened(1)).along_m2;
    const Rows positions(surfel.mean,
                         surfel.weight / (model_.unit_m2() + surfel.weight * shared_m2));
    const Rows axes(surfel.normal, surfel.has_plane ? widened(kMinAgreement) : widened(-1));
    const Rows views(surfel.view, Wide{});
#pragma GCC unroll 8
    for (int lane = 0; lane < kWideLanes; ++lane)
      samples_[first + lane] =
          std::bit_cast<Sample<float>>(std::array{positions[lane], axes[lane], views[lane]});
  }
  samples_[size] = {};  // Fills spare lanes.
}

void SurfaceFit::gather_samples(std::span<const SurfelId> ids) {
  const std::size_t groups = (ids.size() + kWideLanes - 1) / kWideLanes;
  if (gathered_.size() < groups) gathered_.resize(groups);
  nearby_ = std::span(gathered_).first(groups);
  for (std::size_t group = 0; group < groups; ++group) {
    WideIntegers own{};
    std::memcpy(&own, &ids[group * kWideLanes], sizeof own);
    const auto left = static_cast<int>(ids.size() - group * kWideLanes);
    own = kLaneNumbers < left ? own : workspace_.size();
    const auto columns = [&](Float3 Sample<float>::*first) {
      return transposed([&](int lane) { return floats_at(&(samples_[own[lane]].*first)); });
    };
    const auto [x, y, z, weight] = columns(&Sample<float>::position);
    const auto axis = columns(&Sample<float>::axis);
    const auto view = columns(&Sample<float>::view);
    nearby_[group] = {{x, y, z},
                      weight,
                      {axis[0], axis[1], axis[2]},
                      axis[3],
                      {view[0], view[1], view[2]},
                      std::bit_cast<Wide>(own)};
  }
}

void SurfaceFit::offer(const Candidate& candidate, const Float3& seed) {
  const Patch& patch = candidate.patch;
  const Wide3 normal = widened(patch.normal);
  const std::size_t number = candidates_.size();
  const float if_flat = pass_ == FitPass::kRunning ? kRunningSeedDistance : kFlatSeedDistance;
  const float seed_distance_m =
      (patch.misfit_m2 > 0 ? kSeedDistance : if_flat) * candidate.radius_m;
  for (const Sample<Wide>& sample : nearby_) {
    const Wide3 offset = sample.position - widened(patch.centre);
    const Wide variance_m2 = patch.variance_at_m2(squared_norm(offset)) + patch.misfit_m2;
    const Wide squared_mahalanobis =
        squared(dot(normal, offset)) * sample.weight / (1 + variance_m2 * sample.weight);
    const WideIntegers is_in_front = dot(normal, sample.view) > 0;
    const WideIntegers is_same_face = dot(normal, sample.axis) > sample.min_cosine;
    Wide cost = (variance_m2 + kMisfitCost * patch.misfit_m2) * (1 + squared_mahalanobis / 2);
    cost = is_same_face ? cost : kChangeOfFaceCost * cost;
    cost = is_in_front & (squared_mahalanobis < squared(kDepthSigmas)) ? cost : kNoCost;
    const WideIntegers is_covered =
        is_in_front & is_same_face &
        (squared_norm(sample.position - widened(seed)) < squared(seed_distance_m));
#pragma GCC unroll 8
    for (int lane = 0; lane < kWideLanes; ++lane) {
      const SurfelId id = std::bit_cast<WideIntegers>(sample.id)[lane];
      choices_[id] = std::min(choices_[id], choice(cost[lane], number));
      covered_[id] |= is_covered[lane];
    }
  }
  candidates_.push_back(candidate);
}

[[gnu::noinline]] void SurfaceFit::fit_around(SurfelId seed, float radius_m) {
  fully_vectorised([=, this] {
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
      // At the border of a surface half of a patch is empty, which is no reason to grow.
      const float gap_m = radius_m * root(std::numbers::pi_v<float> / 2 / patch->members);
      offer({*patch, radius_m, gap_m, static_cast<std::uint8_t>(tilt_deg(*patch) + 1)},
            guess.centre);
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
  covered_.assign(choices_.size(), 0);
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
  if (dot(patch.normal, surfel.normal()) < kMinAgreement) surfel.is_distinct = 0;
  surfel.set_normal(patch.normal);
  surfel.offset_m = gain * dot(patch.normal, patch.centre - surfel.mean);
  surfel.variance_m2 = own_m2 + gain * (std::min(plane_m2, own_m2) - own_m2);
  surfel.tilt_deg = candidate.tilt_deg;
  // No scanner leaves wider gaps than this. Sparser returns are strays, as from the rig itself.
  constexpr float kWidestGapRad = 0.06F;
  const float gap_m =
      std::min(candidate.gap_m, kWidestGapRad * (1.0F + static_cast<float>(surfel.range_m)));
  surfel.sparseness =
      static_cast<std::uint8_t>(std::min(gap_m * (10 / model_.resolution_m), float{UINT8_MAX}));
}

void SurfaceFit::run(FitPass pass) {
  pass_ = pass;
  fully_vectorised([this, pass] {
    const auto is_converged = [&](SurfelId id) {
      return pass == FitPass::kRunning && workspace_[id].tilt_deg <= kConvergedTiltDeg;
    };
    const bool removes_slant = pass == FitPass::kFinal && model_.slant_m != 0;
    candidates_.assign(1, {});  // Number zero stands for none.
    for (SurfelId id = 0; removes_slant && id < workspace_.size(); ++id) {
      if (workspace_[id].has_plane()) remove_slant_error(workspace_[id], model_.slant_m);
    }
    make_samples();
    choices_.assign(workspace_.size() + 1, choice(kNoCost, 0));
    for (SurfelId id = 0; pass == FitPass::kRunning && id < workspace_.size(); ++id)
      choices_[id] = choice(is_converged(id) ? float{workspace_[id].variance_m2} : kNoCost, 0);

    cover(kUsualRadius, [&](SurfelId id) { return !is_converged(id); });
    if (pass == FitPass::kFinal) {
      cover(kSmallRadius, [&](SurfelId id) {
        const Candidate* best = chosen(id);
        return best == nullptr || best->patch.misfit_m2 > 0;
      });
      cover(kWideRadius, [&](SurfelId id) {
        const Candidate* best = chosen(id);
        return best == nullptr || (best->patch.misfit_m2 == 0 && best->tilt_deg > kFinalTiltDeg);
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
        surfel.is_distinct = 0;
        surfel.variance_m2 = 1 / samples_[id].weight;
        surfel.tilt_deg = Surfel::kNoPlane;
      }
    }
  });
}

}  // namespace lissom::dense
