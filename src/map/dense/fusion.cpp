#include "map/dense/fusion.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

// Only a plane whose normal is known this well is cached, or used to learn the sensor's noise.
constexpr int kMaxTrustedTiltDeg = 12;
// A cached plane stands in for a surfel's own plane when they are within 10°.
constexpr float kMinCachedPlaneCosine = 0.985F;

// A zone has converged when nearly all its returns join surfels with converged planes. It then
// fuses one return in so many as its surfels have had multiples of a count, up to a limit.
// From that count on, a plane is known to a sixtieth of the range noise, far below any sensor's
// bias.
constexpr float kConvergedShare = 0.9F;
constexpr std::uint32_t kLeastZoneReturns = 12;
constexpr std::uint64_t kCountPerPeriod = 48;
constexpr std::uint64_t kLongestPeriod = 10;
static_assert(kLongestPeriod + kLongestPeriod / 2 <= WaitingReturn::kMostSkipped + 1);

/// Random discs fill a surface slowly, and then go on creeping into the gaps. So the radius starts
/// a little short of kAcrossRadius and ends a little beyond, which evens out the density between
/// surfaces that are seen seldom and often.
float across_radius(float returns_per_surfel) {
  constexpr float kFirst = 0.66F;
  constexpr float kLast = 0.8F;
  constexpr float kReturnsAtLast = 14;
  return kFirst + (kLast - kFirst) * std::min(returns_per_surfel / kReturnsAtLast, 1.0F);
}

Echo<float> lane_of(const Echo<Wide>& echoes, int lane) {
  return {lane_of(echoes.position, lane), lane_of(echoes.view, lane), echoes.range_m[lane]};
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
      add_return(sums_[id], {measured, echo.view, echo.range_m}, waiting,
                 model_.unit_m2() / projection.noise_m2, waiting.count());
      return id;
    }
    if (!may_retry || !surfel.has_plane()) break;
    // On a slanted surface, the surfel nearest to the beam need not be nearest to the projection.
    id = workspace_.index().nearest({projection.point, echo.view, radius_m, radius_m});
  }

  ReturnSums first;
  add_return(first, echo, waiting, model_.unit_m2() / variance_m2);
  Surfel created;
  created.absorb(first, model_.unit_m2());
  ++unfitted_;
  return start(created);
}

SurfelId Fusion::start(const Surfel& surfel) {
  workspace_.add(surfel);
  if (workspace_.size() > std::ssize(sums_)) sums_.resize(2 * sums_.size() + 1);
  return workspace_.size() - 1;
}

SurfelId Fusion::start_on_plane(const Projected& projected, int lane,
                                const WaitingReturn& waiting) {
  const Float3 point = lane_of(projected.point, lane);
  const FlatZone& flat = flat_zones_[zone_of((1 / model_.tile_m()) * as_lanes(point))];
  if (!flat.bounds.meets({point, point}) ||
      dot(flat.normal, lane_of(projected.normal, lane)) < kMinCachedPlaneCosine ||
      std::abs(dot(flat.normal, point - flat.point)) > projected.radius_m[lane] / 2)
    return kNoSurfel;

  Surfel created{.mean = lane_of(projected.measured, lane),
                 .weight = projected.weight[lane],
                 .intensity = waiting.intensity(),
                 .time_s = waiting.time_s,
                 .is_distinct = 1,
                 .count = 1,
                 .packed_normal = PackedVector(flat.normal),
                 .view = PackedVector(lane_of(projected.echo.view, lane)),
                 .range_m = static_cast<std::uint8_t>(
                     std::min(projected.echo.range_m[lane], float{UINT8_MAX})),
                 .tilt_deg = static_cast<std::uint8_t>(flat.tilt_deg + 1)};
  created.offset_m = dot(flat.normal, flat.point - created.mean);
  created.variance_m2 = 2 * flat.variance_m2;  // The zone's, and its own.
  return start(created);
}

void Fusion::project_on_cached_planes(std::span<const WaitingReturn> returns,
                                      Projected& projected) const {
  static_assert(std::endian::native == std::endian::little);
  const int last = static_cast<int>(returns.size()) - 1;
  const auto words =
      transposed([&](int lane) { return floats_at(&returns[std::min(lane, last)]); });
  // Each word holds two of the position's and the beam's coordinates.
  const auto low = [&](int word) { return std::bit_cast<WideIntegers>(words[word]) << 16; };
  const auto high = [&](int word) { return std::bit_cast<WideIntegers>(words[word]) & ~0xFFFF; };
  const auto share = [](WideIntegers bits) {
    return (0x1p-16F / PackedVector::kSteps) * __builtin_convertvector(bits, Wide);
  };
  const Wide3 in_tile{share(low(0)), share(high(0)), share(low(1))};
  const Wide3 beam{std::bit_cast<Wide>(high(1)), std::bit_cast<Wide>(low(2)),
                   std::bit_cast<Wide>(high(2))};
  const Wide range_m = root(squared_norm(beam));
  const Echo<Wide> echoes{widened(model_.tile_m()) * in_tile, (-1 / range_m) * beam, range_m};

  const WideIntegers zones =
      zone_number(zone_step(in_tile.x), zone_step(in_tile.y), zone_step(in_tile.z));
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
  projected.radius_m = across_radius_ * model_.spacing_m(range_m);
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
  add_return(sums_[id],
             {lane_of(projected.measured, lane), lane_of(projected.echo.view, lane),
              projected.echo.range_m[lane]},
             waiting, projected.weight[lane], waiting.count());
}

SurfelId Fusion::fuse_missed(const Projected& projected, int lane, const WaitingReturn& waiting) {
  if (projected.is_plausible[lane] != 0) {
    // What starts on a plane is not merged until the end, so it keeps its distance from the first.
    const float radius_m =
        projected.radius_m[lane] * std::max(1.0F, kAcrossRadius / across_radius_);
    SurfelId id = workspace_.index().near(lane_of(projected.point, lane), radius_m);
    if (id == kNoSurfel) {
      id = start_on_plane(projected, lane, waiting);
      if (id != kNoSurfel) return id;
    } else if (joins(id, projected, lane)) {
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
    for (; bits != 0; bits &= bits - 1) {
      const unsigned i = std::countr_zero(bits);
      work(batch[i / kWideLanes], static_cast<int>(i % kWideLanes), returns[i]);
    }
  };
  for_each(all & ~missed, [&](const Projected& projected, int lane, const WaitingReturn& waiting) {
    add(projected.id[lane], projected, lane, waiting);
  });
  for_each(all & missed, [&](Projected& projected, int lane, const WaitingReturn& waiting) {
    projected.id[lane] = fuse_missed(projected, lane, waiting);
  });
  // A few returns are enough to learn the noise from, and to judge a zone by.
  for_each(all & 0x55555555, [&](const Projected& projected, int lane, auto& /*waiting*/) {
    const Surfel& surfel = workspace_[projected.id[lane]];
    Tally& tally = tallies_[projected.zone[lane]];
    const auto has_converged = static_cast<std::uint32_t>(surfel.tilt_deg <= kConvergedTiltDeg);
    ++tally.returns;
    tally.on_converged += has_converged & static_cast<std::uint32_t>(surfel.count > 1);
    tally.counts += has_converged * surfel.count;
  });
  for_each(all & 0x00010001, [&](const Projected& projected, int lane, auto& /*waiting*/) {
    record_noise(lane_of(projected.echo, lane), workspace_[projected.id[lane]]);
  });
}

void Fusion::absorb_sums() {
  touched_.resize(std::max(touched_.size(), sums_.size()));
  std::size_t count = 0;
  for (SurfelId id = 0; id < workspace_.size(); ++id) {
    touched_[count] = id;
    count += static_cast<std::size_t>(sums_[id].count > 0);
  }
  const float unit_m2 = model_.unit_m2();
  for (const SurfelId id : std::span(touched_).first(count))
    workspace_[id].absorb(std::exchange(sums_[id], {}), unit_m2);
}

void Fusion::set_periods(Tile& tile) const {
  for (int zone = 0; zone < kZones; ++zone) {
    const Tally& tally = tallies_[zone];
    const bool has_converged = static_cast<float>(tally.on_converged) >=
                               kConvergedShare * static_cast<float>(tally.returns);
    if (has_converged && tally.returns < kLeastZoneReturns) continue;
    const std::uint64_t period =
        has_converged ? tally.counts / (kCountPerPeriod * tally.returns) + 1 : 1;
    if (period > 1 && !tile.sampler) tile.sampler = std::make_unique<ReturnSampler>();
    if (tile.sampler)
      tile.sampler->zones[zone].period =
          static_cast<std::uint8_t>(std::min(period, kLongestPeriod));
  }
}

void Fusion::run(Tile& tile) {
  unfitted_ = 0;
  const std::span<const WaitingReturn> returns = tile.waiting;
  if (returns.empty()) return;
  const WaitingReturn& middle = returns[returns.size() / 2];
  find_flat_zones(model_, workspace_,
                  model_.tile_m() * middle.position.unpack() - middle.beam.unpack(), flat_zones_);
  cached_planes_ = flat_zones_;  // Without a normal, a plane faces no beam.
  tallies_.fill({});
  across_radius_ = across_radius(workspace_.mean_count());
  sums_.resize(std::max<std::size_t>(sums_.size(), workspace_.size()));
  fully_vectorised([this, returns] {
    for (std::size_t i = 0; i < returns.size();) {
      lidar_ = returns[i].lidar();
      noise_ = lidar_ == 0 ? model_.noise : model_.other_noises[lidar_ - 1];
      std::size_t size = std::min(kBatchSize, returns.size() - i);
      while (returns[i + size - 1].lidar() != lidar_) --size;
      fuse_batch(returns.subspan(i, size));
      i += size;
    }
    absorb_sums();
  });
  set_periods(tile);
}

}  // namespace lissom::dense
