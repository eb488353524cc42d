#include "map/dense/fusion.hpp"

#include <algorithm>

#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

// Only a plane whose normal is known this well is cached, or used to learn the sensor's noise.
constexpr int kMaxTrustedTiltDeg = 12;
// A cached plane stands in for a surfel's own plane when they are within 15°.
constexpr float kMinCachedPlaneCosine = 0.966F;

/// Random discs fill a surface slowly, and then go on creeping into the gaps. So the radius starts
/// a little short of kAcrossRadius and ends a little beyond, which evens out the density between
/// surfaces that are seen seldom and often.
float across_radius(float returns_per_surfel) {
  constexpr float kFirst = 0.66F;
  constexpr float kLast = 0.8F;
  constexpr float kReturnsAtLast = 14;
  return kFirst + (kLast - kFirst) * std::min(returns_per_surfel / kReturnsAtLast, 1.0F);
}

Echo<float> lane_of(const Echo<Floats>& echoes, int lane) {
  return {lane_of(echoes.position, lane), lane_of(echoes.view, lane), echoes.range_m[lane]};
}

/// A surfel without a plane is taken to face each beam squarely.
Plane<float> plane_of(const Surfel& surfel, const Echo<float>& echo) {
  return {surfel.centre(), surfel.has_plane() ? surfel.normal() : echo.view, surfel.variance_m2};
}

void add(ReturnSums& sums, const Echo<float>& echo, const WaitingReturn& waiting, float weight) {
  sums.weighted_position += weight * echo.position;
  sums.weight += weight;
  sums.weighted_view += weight * echo.view;
  sums.intensity += waiting.intensity();
  ++sums.count;
  sums.last_time_s = waiting.time_s;
  sums.least_range_m = std::min(sums.least_range_m, echo.range_m);
}

}  // namespace

void Fusion::record_noise(const Echo<float>& echo, const Surfel& surfel) {
  if (surfel.tilt_deg > kMaxTrustedTiltDeg) return;
  const BeamPlaneProjection projection = project_on_plane(echo, plane_of(surfel, echo), noise_);
  evidence_[lidar_].add(projection.incidence_cosine, projection.height_m, projection.variance_m2);
}

SurfelId Fusion::search_and_fuse(const Echo<float>& echo, const WaitingReturn& waiting) {
  const float radius_m = across_radius_ * model_.spacing_m(echo.range_m);
  const float variance_m2 = noise_.range_variance_m2(echo.range_m);
  const float depth_m = kDepthSigmas * root(variance_m2) + radius_m;
  SurfelId id = workspace_.index().nearest({echo.position, echo.view, depth_m, radius_m});
  for (bool may_retry = true; id != kNoSurfel; may_retry = false) {
    const Surfel& surfel = workspace_[id];
    const Plane plane = plane_of(surfel, echo);
    const BeamPlaneProjection projection = project_on_plane(echo, plane, noise_);
    if (!projection.passes_depth_gate(radius_m)) break;
    if (squared_norm(projection.point - plane.point) < squared(radius_m)) {
      const Float3 measured = projection.point + projection.height_m * plane.normal;
      add(sums_[id], {measured, echo.view, echo.range_m}, waiting,
          model_.unit_m2() / projection.noise_m2);
      return id;
    }
    if (!may_retry || !surfel.has_plane()) break;
    // On a slanted surface, the surfel nearest to the beam need not be nearest to the projection.
    id = workspace_.index().nearest({projection.point, echo.view, radius_m, radius_m});
  }

  ReturnSums first;
  add(first, echo, waiting, model_.unit_m2() / variance_m2);
  Surfel created;
  created.absorb(first, model_.unit_m2());
  workspace_.add(created);
  sums_.emplace_back();
  return workspace_.size() - 1;
}

Fusion::Projected Fusion::project_on_cached_planes(std::span<const WaitingReturn> returns) const {
  const int count = static_cast<int>(returns.size());
  const auto in_lane = [&](int lane) -> auto& {
    return returns[std::min(lane, count - 1)];
  };
  const Floats3 in_tile = gather3([&](int lane) { return in_lane(lane).position.unpack(); });
  const Floats3 beam = gather3([&](int lane) { return in_lane(lane).beam.unpack(); });
  const Floats range_m = root(squared_norm(beam));
  const Echo<Floats> echoes{(Floats{} + model_.tile_m()) * in_tile, (-1 / range_m) * beam, range_m};

  const auto step = [](Floats share) {
    constexpr float kSteps = kCacheCellsPerEdge;
    return __builtin_convertvector(clamped(kSteps * share, 0, kSteps - 1), Integers);
  };
  const Integers slots =
      (step(in_tile.z) * kCacheCellsPerEdge + step(in_tile.y)) * kCacheCellsPerEdge +
      step(in_tile.x);
  const Plane<Floats> planes{
      gather3([&](int lane) { return cached_planes_[slots[lane]].point; }),
      gather3([&](int lane) { return cached_planes_[slots[lane]].normal; }),
      gather([&](int lane) { return cached_planes_[slots[lane]].variance_m2; })};
  return {echoes, slots, planes.normal, project_on_plane(echoes, planes, noise_), Integers{}};
}

void Fusion::fuse(Projected& projected, std::span<const WaitingReturn> returns) {
  const Floats3 measured =
      projected.projection.point + projected.projection.height_m * projected.normal;
  const Floats weights = model_.unit_m2() / projected.projection.noise_m2;
  for (int lane = 0; lane < std::min<int>(kLanes, returns.size()); ++lane) {
    const Echo<float> echo = lane_of(projected.echo, lane);
    const SurfelId id = projected.id[lane];
    if (id != kNoSurfel && dot(workspace_.index().normal(id), lane_of(projected.normal, lane)) >
                               kMinCachedPlaneCosine) {
      add(sums_[id], {lane_of(measured, lane), echo.view, echo.range_m}, returns[lane],
          weights[lane]);
      continue;
    }
    projected.id[lane] = search_and_fuse(echo, returns[lane]);
    const Surfel& surfel = workspace_[projected.id[lane]];
    if (surfel.tilt_deg <= kMaxTrustedTiltDeg)
      cached_planes_[projected.slot[lane]] = plane_of(surfel, echo);
  }
}

void Fusion::fuse_batch(std::span<const WaitingReturn> returns) {
  // Each step is taken for the whole batch, so that the processor can overlap their waits.
  const std::span batch = std::span(batch_).first((returns.size() + kLanes - 1) / kLanes);
  for (std::size_t i = 0; i < batch.size(); ++i)
    batch[i] = project_on_cached_planes(returns.subspan(i * kLanes));
  for (Projected& projected : batch) {
    const Floats radius_m = across_radius_ * model_.spacing_m(projected.echo.range_m);
    const Integers is_plausible = (projected.projection.incidence_cosine > 0) &
                                  projected.projection.passes_depth_gate(radius_m);
    projected.id = workspace_.index().near(projected.projection.point, radius_m, is_plausible);
  }
  for (std::size_t i = 0; i < batch.size(); ++i) fuse(batch[i], returns.subspan(i * kLanes));
  // One return of a batch is enough to learn the noise from.
  record_noise(lane_of(batch[0].echo, 0), workspace_[batch[0].id[0]]);
}

void Fusion::run(std::span<const WaitingReturn> returns) {
  vectorised([this, returns] {
    across_radius_ = across_radius(workspace_.mean_count());
    cached_planes_.fill({});  // Without a normal, a plane faces no beam.
    sums_.assign(workspace_.size(), {});
    for (std::size_t i = 0; i < returns.size();) {
      lidar_ = returns[i].lidar();
      noise_ = lidar_ == 0 ? model_.noise : model_.other_noises[lidar_ - 1];
      std::size_t size = std::min(kBatchSize, returns.size() - i);
      while (returns[i + size - 1].lidar() != lidar_) --size;
      fuse_batch(returns.subspan(i, size));
      i += size;
    }
    touched_.resize(sums_.size());
    std::size_t count = 0;
    for (SurfelId id = 0; id < workspace_.size(); ++id) {
      touched_[count] = id;
      count += static_cast<std::size_t>(sums_[id].count > 0);
    }
    for (const SurfelId id : std::span(touched_).first(count)) {
      workspace_[id].absorb(sums_[id], model_.unit_m2());
    }
  });
}

}  // namespace lissom::dense
