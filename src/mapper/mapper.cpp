#include "mapper/mapper.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "common/error.hpp"
#include "mapper/dense_fusion.hpp"
#include "mapper/stage_clock.hpp"
#include "mapper/tracking_warnings.hpp"
#include "mapper/trajectory_log.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom {

struct Mapper::Implementation {
  Implementation(const Settings& settings, const Rig& rig)
      : min_range_m(static_cast<float>(settings.lidar.min_range_m)),
        max_range_m(static_cast<float>(settings.lidar.max_range_m)),
        wants_colour(settings.colour.enabled),
        local_mapping(sparse_map, {rig.has_imu && settings.imu.enabled,
                                   settings.lidar.pose_in_imu ? settings.lidar.pose_in_imu
                                                              : rig.imu_from_lidar}),
        warnings(settings.input.from_s) {
    if (settings.map.enabled) dense_fusion.emplace(settings.map.resolution_m);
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

  /// Passes on what has left the window.
  void absorb() {
    std::vector<SettledInterval> intervals = local_mapping.take_settled();
    for (const SettledInterval& settled : intervals) {
      log.add(settled);
      warnings.note(settled);
    }
    if (dense_fusion) dense_fusion->add(std::move(intervals));
  }

  float min_range_m;
  float max_range_m;
  bool wants_colour;
  SparseMap sparse_map;
  LocalMapping local_mapping;
  std::optional<DenseFusion> dense_fusion;
  TrajectoryLog log;
  TrackingWarnings warnings;
  std::optional<std::int64_t> origin_ns;
  double tracking_s = 0;
  bool is_finished = false;
};

Mapper::Mapper(const Settings& settings, const Rig& rig)
    : implementation_(std::make_unique<Implementation>(settings, rig)) {}

Mapper::~Mapper() = default;

void Mapper::add(Sweep sweep) {
  Implementation& self = *implementation_;
  {
    const StageClock clock(self.tracking_s);
    std::erase_if(sweep.returns, [&](const LidarReturn& echo) { return !self.is_usable(echo); });
    self.local_mapping.add({self.inner_time_s(sweep.stamp_ns), std::move(sweep.returns)});
  }
  self.absorb();
}

void Mapper::add(const ImuSample& sample) {
  if (!sample.gyro_rad_s.allFinite() || !sample.accel_m_s2.allFinite()) return;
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
  }
  self.absorb();
  if (self.dense_fusion) self.dense_fusion->finish();
}

std::vector<BodyState> Mapper::trajectory() const {
  return odometry();  // No loops are closed, so nothing bends the odometry.
}

std::vector<BodyState> Mapper::odometry() const {
  return implementation_->log.body_states(implementation_->origin_ns.value_or(0));
}

void Mapper::visit_surfels(const std::function<void(std::span<const DenseSurfel>)>& visit) const {
  Implementation& self = *implementation_;
  if (!self.is_finished) throw Error("The dense map can be read only after finish().");
  if (!self.dense_fusion) return;
  const Pose world_from_map = self.log.world_from_map();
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

MapperSummary Mapper::summary() const {
  const Implementation& self = *implementation_;
  MapperSummary summary;
  summary.used_imu = self.log.used_imu();
  summary.lost = self.local_mapping.is_lost();
  summary.calibration = self.log.calibration();
  summary.warnings = self.warnings.list(self.local_mapping, self.log);
  summary.stage_times = {{"tracking", self.tracking_s}};
  if (self.is_finished && self.dense_fusion) self.dense_fusion->add_to(summary);
  return summary;
}

}  // namespace lissom
