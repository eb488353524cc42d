#include "mapper/dense_fusion.hpp"

#include <algorithm>
#include <utility>

#include "mapper/mapper.hpp"
#include "mapper/stage_clock.hpp"

namespace lissom {
namespace {

constexpr double kCarriedResolutionM = 0.02;
constexpr double kVehicleResolutionM = 0.1;
/// Faster than anyone runs with a LiDAR.
constexpr double kVehicleSpeedMS = 4.5;
/// No vehicle drives where most returns are nearer than this,
constexpr double kIndoorRangeM = 5;
/// and one that starts from rest has reached its speed within this distance.
constexpr double kDecidingDistanceM = 10;
/// The most that may wait for the choice. After that, a place this open is taken for a road.
constexpr std::size_t kMaxWaitingReturns = 4'000'000;
constexpr double kRoadRangeM = 8;

std::optional<double> choose_resolution(const std::vector<SettledInterval>& seen, bool is_last) {
  const SettledInterval& latest = seen.back();
  if (latest.standing.range_m < kIndoorRangeM) return kCarriedResolutionM;
  if (latest.end.velocity_m_s.norm() > kVehicleSpeedMS) return kVehicleResolutionM;
  const Vector3 travelled =
      latest.end.map_from_lidar.translation - seen.front().begin.map_from_lidar.translation;
  if (travelled.norm() > kDecidingDistanceM) return kCarriedResolutionM;
  std::size_t returns = 0;
  for (const SettledInterval& settled : seen) returns += settled.interval.slice.returns.size();
  if (!is_last && returns < kMaxWaitingReturns) return {};
  return latest.standing.range_m > kRoadRangeM ? kVehicleResolutionM : kCarriedResolutionM;
}

}  // namespace

void DenseFusion::add(std::vector<SettledInterval> intervals) {
  if (intervals.empty()) return;
  std::ranges::move(intervals, std::back_inserter(waiting_));
  if (!resolution_m_) resolution_m_ = choose_resolution(waiting_, false);
  if (resolution_m_) launch();
}

void DenseFusion::finish() {
  if (!resolution_m_) {
    resolution_m_ = waiting_.empty() ? kCarriedResolutionM : choose_resolution(waiting_, true);
  }
  launch();
  task_.wait();
  const StageClock clock(busy_s_);
  map_->finish();
}

void DenseFusion::add_to(MapperSummary& summary) const {
  summary.surfels = map_->size();
  summary.area_m2 = map_->area_m2();
  summary.resolution_m = resolution_m_.value_or(0);
  summary.stage_times.push_back({"dense_fusion", busy_s_});
}

void DenseFusion::launch() {
  task_.wait();
  if (!map_) map_.emplace(*resolution_m_);
  batch_ = std::exchange(waiting_, {});
  task_.run([this] { fuse_batch(); });
}

void DenseFusion::fuse_batch() {
  const StageClock clock(busy_s_);
  constexpr double kStretchS = 0.15;  // Shorter stretches fuse less well, and more slowly.
  for (const SettledInterval& settled : batch_) {
    const Slice& slice = settled.interval.slice;
    const Path& path = settled.interval.path;
    if (points_.points.empty()) {
      points_.time_s = slice.begin_s;
      points_.origin = path.origin();
    }
    const Vector3f shift = (path.origin() - points_.origin).cast<float>();
    const auto fraction_per_s = static_cast<float>(1 / (slice.end_s - slice.begin_s));
    for (const LidarReturn& echo : slice.returns) {
      const auto [lidar, beam] = path.place(echo.position, echo.offset_s * fraction_per_s);
      points_.points.push_back({(lidar + beam).head<3>() + shift, beam.head<3>(), echo.intensity});
    }
    if (slice.end_s - points_.time_s > kStretchS || &settled == &batch_.back()) {
      if (!points_.points.empty()) map_->fuse(points_);
      points_.points.clear();
    }
  }
  batch_.clear();
}

}  // namespace lissom
