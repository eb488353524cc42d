#include "mapper/mapper.hpp"

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

#include "archive/map_writer.hpp"
#include "common/error.hpp"
#include "common/stopwatch.hpp"
#include "loops/loop_closing.hpp"
#include "mapper/dense_fusion.hpp"
#include "mapper/feed_check.hpp"
#include "mapper/tracking_warnings.hpp"
#include "mapper/trajectory_log.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom {
namespace {

Rig as_set(Rig rig, const Settings& settings) {
  rig.has_imu = rig.has_imu && settings.imu.enabled;
  if (settings.lidar.pose_in_imu) {
    rig.imu_from_lidar = settings.lidar.pose_in_imu;
    rig.is_mounting_guessed = false;
  }
  return rig;
}

}  // namespace

struct Mapper::Implementation {
  Implementation(const Settings& settings, const Rig& rig)
      : min_range_m(static_cast<float>(settings.lidar.min_range_m)),
        max_range_m(static_cast<float>(settings.lidar.max_range_m)),
        wants_colour(settings.colour.enabled),
        loops(sparse_map, settings.loops.enabled),
        local_mapping(sparse_map, loops, as_set(rig, settings)),
        warnings(settings.input.from_s) {
    if (settings.map.enabled) dense_fusion.emplace(settings.map);
  }

  void refuse_if_finished() const {
    if (is_finished) throw Error("Nothing can be added to a mapper after finish().");
  }

  /// Seconds since the first sweep or IMU sample.
  double inner_time_s(std::int64_t stamp_ns) {
    refuse_if_finished();
    if (!origin_ns) {
      origin_ns = stamp_ns;
      if (dense_fusion) dense_fusion->set_origin(stamp_ns);
    }
    return 1e-9 * static_cast<double>(stamp_ns - *origin_ns);
  }

  /// Also false for a return that is not finite.
  [[nodiscard]] bool is_usable(const LidarReturn& echo) const {
    constexpr float kLongestSweepS = 60;
    const float range_m2 = echo.position.squaredNorm();
    return range_m2 > min_range_m * min_range_m && range_m2 <= max_range_m * max_range_m &&
           echo.offset_s >= 0 && echo.offset_s < kLongestSweepS;
  }

  /// Passes on what has left the window. The tracker may hold intervals back, so the dense map
  /// hears of each change to the regions only when it has reached that point.
  void absorb() {
    for (LoopClosing::Changes& one : loops.take_changes()) changes.push_back(std::move(one));
    std::vector<SettledInterval> batch;
    const auto catch_up = [&] {
      for (; !changes.empty() && changes.front().before <= absorbed; changes.pop_front()) {
        if (!dense_fusion) continue;
        dense_fusion->add(std::exchange(batch, {}));
        dense_fusion->apply(std::move(changes.front().changes));
      }
    };
    for (SettledInterval& settled : local_mapping.take_settled()) {
      catch_up();
      log.add(settled);
      warnings.note(settled);
      batch.push_back(std::move(settled));
      ++absorbed;
    }
    catch_up();
    if (dense_fusion) dense_fusion->add(std::move(batch));
  }

  float min_range_m;
  float max_range_m;
  bool wants_colour;
  SparseMap sparse_map;
  LoopClosing loops;
  LocalMapping local_mapping;
  std::deque<LoopClosing::Changes> changes;
  std::size_t absorbed = 0;
  std::optional<DenseFusion> dense_fusion;
  TrajectoryLog log;
  FeedCheck feed_check;
  TrackingWarnings warnings;
  std::optional<std::int64_t> origin_ns;
  double tracking_s = 0;  ///< The loops are in it.
  bool is_finished = false;
};

Mapper::Mapper(const Settings& settings, const Rig& rig)
    : implementation_(std::make_unique<Implementation>(settings, rig)) {}

Mapper::~Mapper() = default;

void Mapper::add(Sweep sweep) {
  Implementation& self = *implementation_;
  {
    const StageClock clock(self.tracking_s);
    const auto dropped = std::erase_if(
        sweep.returns, [&](const LidarReturn& echo) { return !self.is_usable(echo); });
    self.feed_check.note_sweep(dropped > 0, !sweep.returns.empty());
    self.local_mapping.add({self.inner_time_s(sweep.stamp_ns), std::move(sweep.returns)});
  }
  self.absorb();
}

void Mapper::add(const ImuSample& sample) {
  if (!sample.gyro_rad_s.allFinite() || !sample.accel_m_s2.allFinite()) return;
  implementation_->feed_check.note(sample);
  implementation_->local_mapping.add(implementation_->inner_time_s(sample.stamp_ns),
                                     {sample.gyro_rad_s, sample.accel_m_s2});
}

void Mapper::add(Image image) {
  Implementation& self = *implementation_;
  self.refuse_if_finished();
  if (!image.camera) throw Error("An image needs its camera: set Image::camera.");
  if (self.wants_colour && self.dense_fusion) self.dense_fusion->add(std::move(image));
}

void Mapper::finish() {
  Implementation& self = *implementation_;
  if (std::exchange(self.is_finished, true)) return;
  {
    const StageClock clock(self.tracking_s);
    self.local_mapping.finish();
    self.loops.finish();
  }
  self.absorb();
  if (self.dense_fusion) self.dense_fusion->finish();
}

std::vector<BodyState> Mapper::trajectory() const {
  const Implementation& self = *implementation_;
  return self.log.trajectory(self.origin_ns.value_or(0), self.loops);
}

std::vector<BodyState> Mapper::odometry() const {
  return implementation_->log.odometry(implementation_->origin_ns.value_or(0));
}

void Mapper::visit_surfels(const std::function<void(std::span<const DenseSurfel>)>& visit) const {
  Implementation& self = *implementation_;
  if (!self.is_finished) throw Error("The dense map can be read only after finish().");
  if (!self.dense_fusion) return;
  const Pose world_from_map = self.log.world_from_map(self.loops);
  const Matrix3 turn = world_from_map.rotation.toRotationMatrix();
  std::vector<DenseSurfel> moved;
  self.dense_fusion->map().visit([&](std::span<const DenseSurfel> surfels) {
    moved.assign(surfels.begin(), surfels.end());
    for (DenseSurfel& surfel : moved) {
      surfel.position = turn * surfel.position + world_from_map.translation;
      surfel.normal = turn.cast<float>() * surfel.normal;
    }
    visit(moved);
  });
}

void Mapper::save(const std::function<void(std::span<const std::byte>)>& write) const {
  const Implementation& self = *implementation_;
  if (!self.is_finished) throw Error("A map can be saved only after finish().");
  if (!self.dense_fusion) throw Error("There is no map to save, as map.enabled is false.");
  const MapperSummary all = summary();
  const SavedMapSummary saved{.resolution_m = all.resolution_m,
                              .area_m2 = all.area_m2,
                              .used_imu = all.used_imu,
                              .coloured = all.coloured,
                              .calibration = all.calibration,
                              .loops = all.loops};
  archive::write_map({saved, self.origin_ns.value_or(0), self.log.world_from_map(self.loops),
                      trajectory(), odometry(), self.loops, self.dense_fusion->map()},
                     write);
}

MapperSummary Mapper::summary() const {
  const Implementation& self = *implementation_;
  MapperSummary summary;
  summary.used_imu = self.log.used_imu();
  summary.lost = self.local_mapping.is_lost() || self.loops.pieces() > 1;
  summary.loops = self.loops.closures();
  for (LoopClosure& closure : summary.loops) closure.stamp_ns += *self.origin_ns;
  summary.calibration = self.log.calibration();
  summary.warnings = self.feed_check.warnings();
  for (std::string& text : self.warnings.list(self.local_mapping, self.log, self.loops)) {
    summary.warnings.push_back(std::move(text));
  }
  summary.weak_stretches =
      self.warnings.stretches(self.local_mapping, self.loops, self.origin_ns.value_or(0));
  summary.stage_times = {{"tracking", self.tracking_s - self.loops.busy_s()},
                         {"loops", self.loops.busy_s()}};
  if (self.is_finished && self.dense_fusion) self.dense_fusion->add_to(summary);
  return summary;
}

}  // namespace lissom
