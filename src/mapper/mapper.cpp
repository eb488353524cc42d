#include "mapper/mapper.hpp"

#include <algorithm>
#include <utility>

#include "common/error.hpp"
#include "loops/localiser.hpp"
#include "loops/overview.hpp"
#include "mapper/georeferencing.hpp"
#include "mapper/mapper_state.hpp"
#include "mapper/slam_step.hpp"
#include "mapper/tracking_findings.hpp"
#include "merge/merge_segments.hpp"

namespace lissom {
namespace {

/// A copy of a place is seldom the same over so many submap clusters.
constexpr std::size_t kSureClusters = 24;

}  // namespace

Mapper::Mapper(std::unique_ptr<Implementation> implementation)
    : implementation_(std::move(implementation)) {}

Mapper::Mapper(const Settings& settings, const Rig& rig)
    : implementation_(
          std::make_unique<Implementation>(settings, rig, std::span<const PriorMap>())) {}

Mapper::Mapper(const Settings& settings, const Rig& rig, const PriorMap& prior)
    : implementation_(std::make_unique<Implementation>(settings, rig, std::span(&prior, 1))) {}

Mapper::~Mapper() = default;

void Mapper::set_recording(std::string name, std::vector<Edit> edits) {
  Implementation& self = *implementation_;
  if (self.maps.origin_ns()) throw Error("set_recording() comes before anything is added.");
  const auto bends = [](const Edit& edit) { return edit.kind != Edit::Kind::kErase; };
  if (std::ranges::any_of(edits, bends) && !self.settings.loops.enabled) {
    throw UsageError("Edits bend the map as loops do: leave loops.enabled on.");
  }
  for (const Edit& edit : edits) {
    if (edit.kind == Edit::Kind::kApart || !self.maps.loaded.is_localising()) continue;
    throw UsageError(edit.source +
                     ": a map that is only localised in cannot be changed. Use --continue.");
  }
  self.name = std::move(name);
  self.maps.add_edits(std::move(edits));
}

void Mapper::add(Sweep sweep) {
  Implementation& self = *implementation_;
  const std::size_t dropped = drop_unusable_returns(sweep.returns, self.settings.lidar.min_range_m,
                                                    self.settings.lidar.max_range_m);
  self.recognise(sweep);
  self.feed_check.note_sweep(dropped > 0, !sweep.returns.empty());
  TimedSweep timed{self.time_of(sweep.stamp_ns), std::move(sweep.returns)};
  self.hand_over_wheels();
  self.lidars.add(std::move(timed));
  self.note_sweep(sweep.stamp_ns);
  if (self.is_in_real_time) self.follow_fixes(sweep.stamp_ns);
  slam_step(self.local_mapping, self.lidars, self.maps);
}

void Mapper::add(const ImuSample& sample) {
  if (!sample.gyro_rad_s.allFinite() || !sample.accel_m_s2.allFinite()) return;
  Implementation& self = *implementation_;
  self.feed_check.note(sample);
  const double time_s = self.time_of(sample.stamp_ns);
  self.local_mapping.add(time_s, {sample.gyro_rad_s, sample.accel_m_s2});
  if (self.local_mapping.extrinsics())
    self.lidars.add(time_s, {sample.gyro_rad_s, sample.accel_m_s2});
}

void Mapper::add(Image image) {
  Implementation& self = *implementation_;
  self.refuse_if_finished();
  if (!image.camera) throw Error("An image needs its camera: set Image::camera.");
  if (!self.settings.colour.enabled || !self.maps.dense) return;
  const std::optional<double> until_s = self.local_mapping.skipping_until_s();
  if (!until_s || (self.maps.origin_ns() && self.time_of(image.stamp_ns) > *until_s)) {
    self.maps.dense->add(std::move(image));
  } else if (self.maps.origin_ns()) {
    self.maps.dense->add_again(std::move(image));
  }
}

void Mapper::add_fix(const Fix& fix) {
  Implementation& self = *implementation_;
  self.refuse_if_finished();
  self.maps.survey.add(fix);
}

void Mapper::add_wheels(const WheelOdometry& odometry) {
  Implementation& self = *implementation_;
  self.refuse_if_finished();
  const auto& [rotation, translation] = odometry.odom_from_base;
  if (!self.settings.wheels.enabled || !translation.allFinite() || !std::isnormal(rotation.norm()))
    return;
  self.early_wheels.push_back({odometry.stamp_ns, {rotation.normalized(), translation}});
  if (self.maps.origin_ns()) self.hand_over_wheels();
}

void Mapper::add_findings(std::vector<ResultFinding> findings, std::vector<std::string> notes) {
  implementation_->maps.given.add({std::move(findings), std::move(notes)});
}

void Mapper::finish() {
  Implementation& self = *implementation_;
  if (std::exchange(self.is_finished, true)) return;
  self.lidars.flush();
  self.local_mapping.finish();
  slam_step(self.local_mapping, self.lidars, self.maps);
  self.lidars.finish();
  self.maps.finish();
  self.maps.tracked = self.remarks();
}

std::vector<BodyState> Mapper::trajectory() const {
  return implementation_->result.trajectory();
}

std::vector<BodyState> Mapper::odometry() const {
  return odometry_view().to_vector();
}

StateView Mapper::trajectory_view() const {
  return implementation_->result.trajectory_view();
}

StateView Mapper::odometry_view() const {
  return implementation_->result.odometry_view();
}

void Mapper::visit_surfels(const std::function<void(std::span<const DenseSurfel>)>& visit) const {
  implementation_->result.visit_surfels(visit);
}

MapperSummary Mapper::summary() const {
  const Implementation& self = *implementation_;
  const LocalMapping& local_mapping = self.local_mapping;
  MapperSummary summary = self.result.summary(self.remarks());
  summary.tracking.stamps_at_sweep_end = local_mapping.stamp_correction_s() != 0;
  summary.tracking.ends_lost = local_mapping.is_lost();
  summary.lost = summary.lost || summary.tracking.ends_lost;
  if (local_mapping.extrinsics())
    summary.tracking.imu_axes = local_mapping.extrinsics()->mended_axes();
  summary.tracking.sweeps_are_instants = local_mapping.instant_from_s().has_value();
  const loops::Atlas& atlas = self.maps.loops.atlas();
  for (const Ride& ride : local_mapping.rides()) {
    summary.tracking.rides_ns.emplace_back(atlas.stamp_at(ride.from_s), atlas.stamp_at(ride.to_s));
  }
  summary.weak_stretches = list_weak_stretches(local_mapping, self.maps);
  summary.stage_times.insert(summary.stage_times.begin(),
                             {"tracking", local_mapping.busy_s() + self.maps.sparse_fusion_s()});
  summary.intrinsics = self.lidars.first.intrinsics();
  summary.lidars = self.lidars.results();
  if (self.is_finished && self.maps.dense) self.maps.dense->list_gains_in(summary.intrinsics);
  if (self.is_finished && self.lidars.first.busy_s() > 0)
    summary.stage_times.push_back({"calibration", self.lidars.first.busy_s()});
  return summary;
}

void Mapper::save(const std::function<void(std::span<const std::byte>)>& write) const {
  implementation_->result.save(write);
}

bool Mapper::has_dense_map() const {
  return implementation_->result.has_dense_map();
}

Relocalised Mapper::relocalise(Mapper& probe) {
  Maps& maps = implementation_->maps;
  if (maps.origin_ns() || maps.loaded.maps().empty() || &probe == this) {
    throw Error("relocalise() is for a mapper that has a saved map, before anything is added.");
  }
  Maps& probed = probe.implementation_->maps;
  const auto search = [&](double more_m) {
    maps.loops.atlas().is_near_fix = saved_near(maps, probed.survey.new_fixes(), more_m);
    return merge::relocalise(probed.loops.atlas(), maps.loops.atlas());
  };
  merge::Relocalisation found = search(0);
  // The rig may have gone on indoors, far from its last fix.
  if (found.hints.empty() && !found.is_ambiguous && !maps.loops.atlas().is_near_fix.empty())
    found = search(probed.expected_error().extent_m);
  maps.loops.atlas().is_near_fix.clear();
  const bool is_found = !found.hints.empty();
  maps.loops.set_hints(std::move(found.hints));
  if (!is_found) return found.is_ambiguous ? Relocalised::kInSeveralPlaces : Relocalised::kNowhere;
  return found.verified_clusters >= kSureClusters ? Relocalised::kSurely : Relocalised::kSoFar;
}

void Mapper::hint_pose(const Pose& world_from_base) {
  Maps& maps = implementation_->maps;
  if (maps.loaded.maps().empty()) throw Error("hint_pose() is for a mapper that has a saved map.");
  constexpr double kFarthestM = 1e7;
  if (!(world_from_base.translation.norm() < kFarthestM) ||
      !std::isnormal(world_from_base.rotation.norm()))
    throw Error("The pose that is hinted at is not finite.");
  maps.hints.set({world_from_base.rotation.normalized(), world_from_base.translation});
}

void Mapper::run_in_real_time() {
  Implementation& self = *implementation_;
  self.is_in_real_time = true;
  self.local_mapping.run_in_real_time();
  self.lidars.run_in_real_time();
  self.maps.loops.watch_fit();
  if (self.maps.dense) self.maps.dense->shed_load();
}

std::optional<PropagatedState> Mapper::propagate(std::int64_t stamp_ns) const {
  const Implementation& self = *implementation_;
  const std::int64_t origin_ns = self.maps.origin_ns().value_or(stamp_ns);
  auto state = self.local_mapping.propagate(static_cast<double>(stamp_ns - origin_ns) / 1e9);
  if (state) state->stamp_ns += origin_ns;
  return state;
}

MapperStatus Mapper::status() const {
  const Implementation& self = *implementation_;
  const LoopClosing& loops = self.maps.loops;
  return {self.maps.origin_ns(),
          loops.is_joined(HUGE_VAL) ? std::optional(self.result.world_from_map()) : std::nullopt,
          loops.nodes(),
          self.local_mapping.outages().size(),
          loops.closures(),
          loops.localiser() != nullptr ? loops.localiser()->fit() : std::nullopt};
}

std::vector<Vector3f> Mapper::overview(std::size_t max_points) const {
  const Implementation& self = *implementation_;
  return loops::overview(self.maps.loops.atlas(), self.result.world_from_map(), max_points);
}

bool Mapper::snapshot(std::function<void(std::span<const std::byte>)> write,
                      std::function<void(std::exception_ptr)> done) {
  implementation_->maps.tracked = implementation_->remarks();
  return implementation_->snapshots.begin(implementation_->maps, std::move(write), std::move(done));
}

}  // namespace lissom
