#include "map/dense/lattice_fusion.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "geometry/vectorised.hpp"
#include "map/dense/echoes.hpp"
#include "map/dense/wide_surfel.hpp"

namespace lissom::dense {
namespace {

// A lattice is centred on its tile, and covers any plane through that.
constexpr int kEdgeBits = 7;
constexpr int kEdgeCells = 1 << kEdgeBits;
static_assert(kEdgeCells == 2 * kTileSpacings);
// The cells of a plot are numbered one after the other.
constexpr int kPlotEdgeBits = 2;
constexpr int kPlotBits = 2 * kPlotEdgeBits;
constexpr int kLatticeBits = 2 * kEdgeBits;
/// For what lies on no lattice. Its plot is always in doubt.
constexpr int kNoCell = DominantPlanes::kMost << kLatticeBits;

// A lattice's axes are those of the nearest normal whose components are whole numbers up to this.
constexpr float kNormalSteps = 3;
// In spacings. It gives a plane about as many surfels as the search along the beam would.
constexpr float kPitch = 1.04F;
// A surface may depart from its plane by about so many spacings, and still be taken for it.
constexpr float kSlackSpacings = 0.12F;

// The doubt of a plot is like a log-likelihood ratio of clutter to a bare plane. Each return near
// the plane adds its squared residual, in variances and up to a limit, less an allowance. On a bare
// plane that is negative on average. Each surfel that does not lie on the plane adds a fixed
// amount.
constexpr float kNearSigmas = 8;
constexpr float kMostDoubt = 16;
constexpr float kAllowance = 1.4F;
constexpr float kSurfelDoubt = 6;
constexpr float kTolerableDoubt = 4;
// A surfel lies on a plane if their normals are within 25°.
constexpr float kMinOccupantCosine = 0.9F;

/// A return's entry holds its surfel's id, and above that the number of its plane.
constexpr int kIdBits = 24;
/// Those whose residuals are evidence of the noise, in a batch that is tallied.
constexpr unsigned kEveryFourthLane = 0x1111;

void store(std::int32_t* place, WideIntegers values) {
  std::memcpy(place, &values, sizeof values);
}

}  // namespace

LatticeFusion::LatticeFusion(const Model& model, Workspace& workspace, FusedReturns& fused)
    : model_(model),
      workspace_(workspace),
      fused_(fused),
      slack_m2_(squared(kSlackSpacings * model.resolution_m)),
      occupants_(kNoCell + 1, kNoSurfel),
      doubts_((kNoCell >> kPlotBits) + 1) {}

void LatticeFusion::Nearest::offer(int number, Wide squared_residual) {
  const WideIntegers is_nearer = squared_residual < least;
  const Wide other = is_nearer ? least : squared_residual;
  second = other < second ? other : second;
  plane = is_nearer ? number : plane;
  least = is_nearer ? squared_residual : least;
}

void LatticeFusion::lay_lattices() {
  const Vector3f middle = Vector3f::Constant(model_.tile_m() / 2);
  for (std::size_t i = 0; i < planes_.size(); ++i) {
    // The axes and the pitch go in steps, so that from one run to the next surfels keep their
    // cells.
    const Patch& patch = planes_[i].patch;
    const Vector3f exact = as_eigen(patch.normal);
    const Vector3f normal =
        (kNormalSteps / exact.cwiseAbs().maxCoeff() * exact).array().round().matrix().normalized();
    const Vector3f upright = std::abs(normal.z()) < 0.8F ? Vector3f::UnitZ() : Vector3f::UnitX();
    const float growth = model_.spacing_m(planes_[i].range_m) / model_.resolution_m;
    const float pitch_m =
        kPitch * model_.resolution_m * std::exp2(std::round(4 * std::log2(growth)) / 4);
    const Vector3f u = normal.cross(upright).normalized() / pitch_m;
    const Vector3f v = normal.cross(u);
    const auto set = [&](Wide3& axes, Wide& offsets, const Vector3f& axis, float offset) {
      axes.x[i] = axis.x();
      axes.y[i] = axis.y();
      axes.z[i] = axis.z();
      offsets[i] = offset;
    };
    set(lattices_.normal, lattices_.distance_m, exact, dot(patch.normal, patch.centre));
    lattices_.variance_m2[i] = patch.variance_m2 + patch.misfit_m2;
    set(lattices_.u, lattices_.u_cells, u, kEdgeCells / 2.0F - u.dot(middle));
    set(lattices_.v, lattices_.v_cells, v, kEdgeCells / 2.0F - v.dot(middle));
  }
  std::fill_n(doubts_.begin(), planes_.size() << (kLatticeBits - kPlotBits), 0);
}

Plane<Wide> LatticeFusion::planes_of(WideIntegers numbers) const {
  const Wide3 normal = shuffled(lattices_.normal, numbers);
  return {shuffled(lattices_.distance_m, numbers) * normal, normal,
          shuffled(lattices_.variance_m2, numbers)};
}

WideIntegers LatticeFusion::cells_of(WideIntegers numbers, const Wide3& points) const {
  const auto step = [&](const Wide3& axes, Wide offsets) {
    const Wide along = dot(shuffled(axes, numbers), points) + shuffled(offsets, numbers);
    return __builtin_convertvector(clamped(along, -1, kEdgeCells), WideIntegers);
  };
  const WideIntegers u = step(lattices_.u, lattices_.u_cells);
  const WideIntegers v = step(lattices_.v, lattices_.v_cells);
  constexpr int kInPlot = (1 << kPlotEdgeBits) - 1;
  const WideIntegers cells = numbers << kLatticeBits | (v & ~kInPlot) << kEdgeBits |
                             (u & ~kInPlot) << kPlotEdgeBits | (v & kInPlot) << kPlotEdgeBits |
                             (u & kInPlot);
  return ((u | v) & -kEdgeCells) == 0 ? cells : kNoCell;
}

void LatticeFusion::enter_surfels() {
  const SurfelId size = workspace_.size();
  const float per_m2 = 1 / (model_.noise.range_variance_m2(planes_[0].range_m) + slack_m2_);
  for (SurfelId first = 0; first < size; first += kWideLanes) {
    const WideSurfel surfel = surfels_from(workspace_.surfels(), first);
    Nearest nearest;
    for (int i = 0; i < std::ssize(planes_); ++i) {
      const Wide3 normal = widened(lane_of(lattices_.normal, i));
      const Wide residual = per_m2 * squared(dot(normal, surfel.centre) - lattices_.distance_m[i]);
      // One of another face comes after any that it may lie on.
      const WideIntegers agrees =
          (dot(normal, surfel.normal) > kMinOccupantCosine) | ~surfel.has_plane;
      nearest.offer(i, dot(normal, surfel.view) <= 0 ? Box::kHuge
                       : agrees                      ? residual
                                                     : residual + squared(kDepthSigmas));
    }
    const WideIntegers cells = cells_of(nearest.plane, surfel.centre);
    const WideIntegers is_there = first + kLaneNumbers < size;
    const WideIntegers is_on = is_there & (nearest.least < squared(kDepthSigmas));
    store(&homes_[first], is_on ? cells : kNoCell);
#pragma GCC unroll 8
    for (int lane = 0; lane < kWideLanes; ++lane) occupants_[homes_[first + lane]] = first + lane;
    for_each_bit(bits_of(is_there & ~is_on & (nearest.least < squared(kNearSigmas))),
                 [&](int lane) { doubts_[cells[lane] >> kPlotBits] += kSurfelDoubt; });
  }
}

void LatticeFusion::locate(std::span<const WaitingReturn> returns, std::int32_t* cells) {
  const BeamNoise& noise = model_.noise_of(returns[0].lidar());
  const Echo<Wide> echoes = first_echoes(model_, returns);
  Nearest nearest;
  for (int i = 0; i < std::ssize(planes_); ++i) {
    const Wide3 normal = widened(lane_of(lattices_.normal, i));
    const Wide cosine = dot(normal, echoes.view);
    const Wide variance_m2 = noise.spread(echoes.range_m, cosine).toward_m2(cosine) + slack_m2_;
    const Wide height_m = dot(normal, echoes.position) - lattices_.distance_m[i];
    nearest.offer(i, cosine > 0 ? squared(height_m) / variance_m2 : Box::kHuge);
  }
  // Beyond the gate a return is taken straight to the plane, where its own surface may meet that.
  const WideIntegers is_on = nearest.least < squared(kDepthSigmas);
  const Wide3 point = project_on_plane(echoes, planes_of(nearest.plane), noise).point;
  const WideIntegers at = cells_of(
      nearest.plane, {is_on ? point.x : echoes.position.x, is_on ? point.y : echoes.position.y,
                      is_on ? point.z : echoes.position.z});
  store(cells, is_on & (nearest.second > squared(kDepthSigmas)) ? at : kNoCell);
  const WideIntegers counts =
      (nearest.least < squared(kNearSigmas)) & (kLaneNumbers < static_cast<int>(returns.size()));
  const Wide doubt = counts ? clamped(nearest.least, 0, kMostDoubt) - kAllowance : 0;
  const WideIntegers plots = at >> kPlotBits;
#pragma GCC unroll 8
  for (int lane = 0; lane < kWideLanes; ++lane) doubts_[plots[lane]] += doubt[lane];
}

void LatticeFusion::assign(std::span<std::int32_t> cells) {
  doubts_.back() = Box::kHuge;
  occupants_[kNoCell] = 0;
  const float* const doubts = doubts_.data();
  SurfelId* const occupants = occupants_.data();
  std::int32_t* const homes = homes_.data();
  SurfelId next_id = next_id_;
  // Without a branch, which the processor could not foresee.
  for (std::int32_t& entry : cells) {
    const std::int32_t is_doubted =
        -static_cast<int>(doubts[entry >> kPlotBits] >= kTolerableDoubt);
    const std::int32_t cell = entry + (is_doubted & (kNoCell - entry));
    const SurfelId is_empty = occupants[cell] >> 31;
    occupants[cell] += is_empty & (next_id + 1);
    homes[next_id] = cell;
    next_id -= is_empty;
    entry = occupants[cell] | (cell >> kLatticeBits) << kIdBits;
  }
  next_id_ = next_id;
}

unsigned LatticeFusion::fuse(std::span<const WaitingReturn> returns, const std::int32_t* entries,
                             bool is_tallied) {
  WideIntegers packed;
  std::memcpy(&packed, entries, sizeof packed);
  const WideIntegers numbers = packed >> kIdBits;
  const unsigned all = (1U << returns.size()) - 1;
  const unsigned taken = all & bits_of(numbers < static_cast<int>(DominantPlanes::kMost));
  if (taken == 0) return all;

  const Echo<Wide> echoes = first_echoes(model_, returns);
  const Plane<Wide> planes = planes_of(numbers & (kWideLanes - 1));
  const BeamPlaneProjection projection =
      project_on_plane(echoes, planes, model_.noise_of(returns[0].lidar()));
  const Wide weight = model_.unit_m2() / projection.noise_m2;
  const Rows positions(weight * (projection.point + projection.height_m * planes.normal), weight);
  const Rows views(weight * echoes.view, echoes.range_m);
  const auto id = [&](int lane) { return entries[lane] & ((1 << kIdBits) - 1); };
  const auto add = [&](int lane) {
    fused_.add(id(lane), positions[lane], views[lane], returns[lane]);
  };
  if (taken == (1U << kWideLanes) - 1) {
#pragma GCC unroll 8
    for (int lane = 0; lane < kWideLanes; ++lane) add(lane);
  } else {
    for_each_bit(taken, add);
  }
  if (is_tallied) {
    const WideIntegers zones = zones_of(model_, echoes.position);
    for_each_bit(taken, [&](int lane) { fused_.tally(zones[lane], id(lane)); });
    for_each_bit(taken & kEveryFourthLane, [&](int lane) {
      fused_.record_noise(lane_of(echoes, lane), returns[lane].lidar(), id(lane));
    });
  }
  return all & ~taken;
}

void LatticeFusion::start_surfels() {
  // The normal is in doubt by the plane's noise, and by its misfit over the radius of a patch.
  std::array<Surfel, DominantPlanes::kMost> blanks;
  for (std::size_t i = 0; i < planes_.size(); ++i) {
    const Patch& patch = planes_[i].patch;
    const float tilt_rad = root(patch.variance_m2 / patch.spread_m2 +
                                patch.misfit_m2 / squared(5 * model_.resolution_m));
    blanks[i].is_distinct = 1;
    blanks[i].set_normal(patch.normal);
    blanks[i].tilt_deg =
        static_cast<std::uint8_t>(std::min(1 + 180 / std::numbers::pi_v<float> * tilt_rad, 90.0F));
    blanks[i].variance_m2 = patch.variance_m2 + patch.misfit_m2 + slack_m2_;
  }
  for (SurfelId id = workspace_.size(); id < next_id_; ++id) {
    const int number = homes_[id] >> kLatticeBits;
    Surfel& surfel = workspace_.add_unindexed(blanks[number]);
    surfel.begin_with(fused_.take(id));
    surfel.offset_m =
        lattices_.distance_m[number] - dot(lane_of(lattices_.normal, number), surfel.mean);
  }
}

void LatticeFusion::run(std::vector<WaitingReturn>& returns) {
  planes_ = finder_.find(model_, returns);
  if (planes_.empty()) return;
  lay_lattices();
  next_id_ = workspace_.size();
  cells_.resize(std::max(cells_.size(), returns.size() + 3 * kWideLanes));
  homes_.resize(std::max(homes_.size(), next_id_ + returns.size() + kWideLanes));
  fused_.make_room(next_id_ + std::min(returns.size(), planes_.size() << kLatticeBits));
  std::size_t left = 0;
  fully_vectorised([&] {
    enter_surfels();
    const std::span all(returns);
    in_batches(all, kWideLanes, [&](std::size_t first, std::size_t size) {
      locate(all.subspan(first, size), &cells_[first]);
    });
    assign(std::span(cells_).first(all.size()));
    unsigned batch = 0;
    in_batches(all, kWideLanes, [&](std::size_t first, std::size_t size) {
      for (std::size_t i = first + 2 * kWideLanes; i < first + 3 * kWideLanes; ++i)
        fused_.prefetch(cells_[i] & ((1 << kIdBits) - 1));
      const unsigned bits = fuse(all.subspan(first, size), &cells_[first], batch++ % 8 == 0);
      for_each_bit(bits, [&](int lane) { all[left++] = all[first + lane]; });
    });
    start_surfels();
  });
  for (const std::int32_t cell : std::span(homes_).first(next_id_)) occupants_[cell] = kNoSurfel;
  returns.erase(returns.begin() + static_cast<std::ptrdiff_t>(left), returns.end());
}

}  // namespace lissom::dense
