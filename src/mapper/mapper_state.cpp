#include "mapper/mapper_state.hpp"

#include <algorithm>

#include "common/error.hpp"
#include "geometry/rotation.hpp"
#include "mapper/georeferencing.hpp"
#include "mapper/last_pass.hpp"
#include "mapper/tracking_findings.hpp"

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

Mapper::Implementation::Implementation(const Settings& chosen, const Rig& rig,
                                       std::span<const PriorMap> priors,
                                       const std::filesystem::path& checkpoint)
    : settings(chosen),
      maps(settings, settings.loops.enabled ? LoopMode::kClosed : LoopMode::kOff, priors,
           checkpoint),
      local_mapping(maps.sparse, as_set(rig, settings), settings.imu.specification),
      lidars(settings, rig, local_mapping) {
  maps.survey.set_rig(as_set(rig, settings));
  maps.hints = PoseHints(rig.lidar_from_base.value_or(Pose()));
  if (const std::vector<double>& given = settings.localise.initial_pose; !given.empty()) {
    if (priors.empty() || given.size() != 3) {
      throw UsageError(
          "An initial pose is x, y and a heading in a saved map. Name that map with "
          "--localise or --continue.");
    }
    if (checkpoint.empty())
      maps.hints.set({exp_rotation({0, 0, radians(given[2])}), {given[0], given[1], 0}});
  }
  if (settings.lidar.deskewed) local_mapping.trust_point_times();
}

Remarks Mapper::Implementation::remarks() const {
  Remarks all{feed_check.findings(), {}};
  all.add(tracking_findings(local_mapping, maps, settings.input.from_s));
  lidars.tell(all);
  return all;
}

void Mapper::Implementation::refuse_if_finished() const {
  if (is_finished) throw Error("Nothing can be added to a mapper after finish().");
}

double Mapper::Implementation::time_of(std::int64_t stamp_ns) {
  refuse_if_finished();
  if (!maps.origin_ns()) maps.set_origin(stamp_ns);
  return 1e-9 * static_cast<double>(stamp_ns - *maps.origin_ns());
}

void Mapper::Implementation::hand_over_wheels() {
  for (const auto& [stamp_ns, odom_from_base] : early_wheels)
    local_mapping.add_wheels(time_of(stamp_ns), odom_from_base);
  early_wheels.clear();
}

void Mapper::Implementation::note_sweep(std::int64_t stamp_ns) {
  if (maps.edits.own_recording() == nullptr) {
    maps.edits.begin_recording(name, stamp_ns, settings.input.from_s);
    maps.follow_edits();
    const bool is_resumed = !maps.trajectory.empty();
    if (const auto fused = is_resumed ? std::nullopt : first_fused_apart(maps)) {
      throw UsageError(*fused + " Mend the saved map with `lissom edit` first.");
    }
  }
  MappedRecording& recording = *maps.edits.own_recording();
  recording.last_ns = std::max(recording.last_ns, stamp_ns);
  recording.stamps_at_sweep_end = local_mapping.stamp_correction_s() != 0;
}

void Mapper::Implementation::follow_fixes(std::int64_t stamp_ns) {
  constexpr std::int64_t kFreshNs = 10'000'000'000;
  const std::span<const Fix> fixes = maps.survey.new_fixes();
  std::vector<bool>& is_near = maps.loops.atlas().is_near_fix;
  const bool is_found = maps.loops.is_joined(HUGE_VAL);
  if (std::exchange(followed_fixes, fixes.size()) < fixes.size() && !is_found &&
      settings.gnss.log.empty()) {
    is_near = saved_near(maps, fixes.last(1));
    followed_ns = stamp_ns;
  }
  if (is_found || stamp_ns - followed_ns > kFreshNs) is_near.clear();
}

void Mapper::Implementation::recognise(const Sweep& sweep) {
  if (maps.edits.own_recording() != nullptr) return;
  FirstSweep own{sweep.stamp_ns, sweep.returns.size()};
  for (const LidarReturn& echo : sweep.returns) own.sum_m += echo.position.x();
  if (first_sweep.value_or(own) != own) {
    throw UsageError("The checkpoint is of another recording. Name that, or run without --resume.");
  }
  first_sweep = own;
}

}  // namespace lissom
