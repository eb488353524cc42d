#include "map/dense/fusion.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "geometry/vectorised.hpp"
#include "map/dense/echoes.hpp"

namespace lissom::dense {
namespace {

// A cached plane stands in for a surfel's own plane when they are within 10°.
constexpr float kMinCachedPlaneCosine = 0.985F;

/// Random discs fill a surface slowly, and then go on creeping into the gaps. So the radius starts
/// a little short of kAcrossRadius and ends a little beyond, which evens out the density between
/// surfaces that are seen seldom and often.
float across_radius(float returns_per_surfel) {
  constexpr float kFirst = 0.66F;
  constexpr float kLast = 0.8F;
  constexpr float kReturnsAtLast = 14;
  return kFirst + (kLast - kFirst) * std::min(returns_per_surfel / kReturnsAtLast, 1.0F);
}

/// A surfel without a plane is taken to face each beam squarely.
Plane<float> plane_of(const Surfel& surfel, const Echo<float>& echo) {
  return {surfel.centre(), surfel.has_plane() ? surfel.normal() : echo.view, surfel.variance_m2};
}

void add_return(ReturnSums& sums, const Echo<float>& echo, const WaitingReturn& waiting,
                float weight, std::uint32_t count = 1) {
  sums.weighted_position += weight * echo.position;
  sums.weight += weight;
  sums.weighted_view += weight * echo.view;
  sums.intensity += static_cast<float>(count) * waiting.intensity();
  sums.count += count;
  sums.last_time_s = std::max(sums.last_time_s, waiting.time_s);
  sums.least_range_m = std::min(sums.least_range_m, echo.range_m);
}

}  // namespace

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
      add_return(fused_[id], {measured, echo.view, echo.range_m}, waiting,
                 model_.unit_m2() / projection.noise_m2, waiting.count());
      return id;
    }
    if (!may_retry || !surfel.has_plane()) break;
    // On a slanted surface, the surfel nearest to the beam need not be nearest to the projection.
    id = workspace_.index().nearest({projection.point, echo.view, radius_m, radius_m});
  }

  ReturnSums first;
  add_return(first, echo, waiting, model_.unit_m2() / variance_m2);
  Surfel& created = workspace_.add_unindexed({});
  created.begin_with(first);
  created.set_normal(echo.view);
  created.variance_m2 = variance_m2;
  id = workspace_.size() - 1;
  workspace_.index().insert(id, echo.position, echo.view);
  ++unfitted_;
  return id;
}

void Fusion::project_on_cached_planes(std::span<const WaitingReturn> returns,
                                      Projected& projected) const {
  const Echo<Wide> echoes = first_echoes(model_, returns);
  const WideIntegers zones = zones_of(model_, echoes.position);
  const auto [x, y, z, variance_m2] =
      transposed([&](int lane) { return floats_at(&cached_planes_[zones[lane]].point); });
  const auto axes =
      transposed([&](int lane) { return floats_at(&cached_planes_[zones[lane]].normal); });
  const Wide3 normal{axes[0], axes[1], axes[2]};
  const BeamPlaneProjection projection =
      project_on_plane<Wide>(echoes, {{x, y, z}, normal, variance_m2}, noise_);
  projected.echo = echoes;
  projected.zone = zones;
  projected.normal = normal;
  projected.point = projection.point;
  projected.measured = projection.point + projection.height_m * normal;
  projected.weight = model_.unit_m2() / projection.noise_m2;
  projected.radius_m = across_radius_ * model_.spacing_m(echoes.range_m);
  projected.is_plausible =
      (projection.incidence_cosine > 0) & projection.passes_depth_gate(projected.radius_m);
}

bool Fusion::joins(SurfelId id, const Projected& projected, int lane) const {
  const float cosine =
      dot(workspace_.index().normal(std::max(id, 0)), lane_of(projected.normal, lane));
  return (static_cast<int>(id != kNoSurfel) & static_cast<int>(cosine > kMinCachedPlaneCosine)) !=
         0;
}

void Fusion::add(SurfelId id, const Projected& projected, int lane, const WaitingReturn& waiting) {
  add_return(fused_[id],
             {lane_of(projected.measured, lane), lane_of(projected.echo.view, lane),
              projected.echo.range_m[lane]},
             waiting, projected.weight[lane], waiting.count());
}

SurfelId Fusion::fuse_missed(const Projected& projected, int lane, const WaitingReturn& waiting) {
  if (projected.is_plausible[lane] != 0) {
    const SurfelId id =
        workspace_.index().near(lane_of(projected.point, lane), projected.radius_m[lane]);
    if (joins(id, projected, lane)) {
      add(id, projected, lane, waiting);
      return id;
    }
  }
  const SurfelId id = search_and_fuse(lane_of(projected.echo, lane), waiting);
  if (const Surfel& surfel = workspace_[id]; surfel.tilt_deg <= kMaxTrustedTiltDeg)
    cached_planes_[projected.zone[lane]] = {surfel.centre(), surfel.variance_m2, surfel.normal()};
  return id;
}

void Fusion::fuse_batch(std::span<const WaitingReturn> returns) {
  // Each step is taken for the whole batch, so that the processor can overlap their waits, and
  // only the last has branches that it cannot foresee.
  const std::span batch = std::span(batch_).first((returns.size() + kWideLanes - 1) / kWideLanes);
  for (std::size_t i = 0; i < batch.size(); ++i)
    project_on_cached_planes(returns.subspan(i * kWideLanes), batch[i]);
  std::uint64_t missed = 0;
  for (std::size_t i = 0; i < batch.size(); ++i) {
    Projected& projected = batch[i];
    unsigned joined = bits_of(projected.is_plausible);
    if (joined != 0) {
      projected.id = workspace_.index().glance(projected.point, projected.radius_m);
      for (int lane = 0; lane < kWideLanes; ++lane)
        joined &= ~(static_cast<unsigned>(!joins(projected.id[lane], projected, lane)) << lane);
    }
    missed |= std::uint64_t{~joined & ((1U << kWideLanes) - 1)} << (i * kWideLanes);
  }
  const std::uint64_t all = (std::uint64_t{1} << returns.size()) - 1;
  const auto for_each = [&](std::uint64_t bits, auto work) {
    for_each_bit(bits, [&](unsigned i) {
      work(batch[i / kWideLanes], static_cast<int>(i % kWideLanes), returns[i]);
    });
  };
  for_each(all & ~missed, [&](const Projected& projected, int lane, const WaitingReturn& waiting) {
    add(projected.id[lane], projected, lane, waiting);
  });
  for_each(all & missed, [&](Projected& projected, int lane, const WaitingReturn& waiting) {
    projected.id[lane] = fuse_missed(projected, lane, waiting);
  });
  // A few returns are enough to learn the noise from, and to judge a zone by.
  for_each(all & 0x01010101, [&](const Projected& projected, int lane, auto& /*waiting*/) {
    fused_.tally(projected.zone[lane], projected.id[lane]);
  });
  for_each(all & 1, [&](const Projected& projected, int lane, auto& waiting) {
    fused_.record_noise(lane_of(projected.echo, lane), waiting.lidar(), projected.id[lane]);
  });
}

void Fusion::index_surfels_near(std::span<const WaitingReturn> returns) {
  SurfelIndex& index = workspace_.index();
  index.clear(model_.resolution_m);
  SurfelGrid::CellSet cells{};
  Wide reach_m{};
  in_batches(returns, kWideLanes, [&](std::size_t first, std::size_t size) {
    const Echo<Wide> echoes = first_echoes(model_, returns.subspan(first, size));
    index.mark(echoes.position, cells);
    const Wide variance_m2 =
        model_.noise_of(returns[first].lidar()).spread(echoes.range_m, widened(1)).along_m2;
    const Wide depth_m =
        kDepthSigmas * root(variance_m2) + across_radius_ * model_.spacing_m(echoes.range_m);
    reach_m = depth_m > reach_m ? depth_m : reach_m;
  });
  index.insert_near(cells, -least_of(-reach_m)[0], workspace_.surfels());
}

void Fusion::run(std::span<const WaitingReturn> returns) {
  unfitted_ = 0;
  if (returns.empty()) return;
  cached_planes_.fill({});  // Without a normal, a plane faces no beam.
  across_radius_ = across_radius(workspace_.mean_count());
  fused_.make_room(workspace_.size() + returns.size());
  fully_vectorised([this, returns] {
    index_surfels_near(returns);
    in_batches(returns, kBatchSize, [&](std::size_t first, std::size_t size) {
      noise_ = model_.noise_of(returns[first].lidar());
      fuse_batch(returns.subspan(first, size));
    });
  });
}

}  // namespace lissom::dense
