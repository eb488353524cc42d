#include "live/live_mapping.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/error.hpp"
#include "recording/points/sweep_timing.hpp"
#include "recording/stamps.hpp"

namespace lissom::live {
namespace {

/// Longer than from one sweep to the next.
constexpr double kIdleS = 0.5;
constexpr double kDiagnosisIntervalS = 1;
constexpr double kMapIntervalS = 2;
/// 1.2 MB, which a wireless link carries in that interval.
constexpr std::size_t kMapPoints = 100'000;

}  // namespace

LiveMapping::LiveMapping(Mapper& mapper, RobotFrames& frames, const std::optional<PriorMap>& prior,
                         const Outlets& outlets)
    : mapper_(mapper), frames_(frames), has_prior_(prior.has_value()), outlets_(outlets) {
  if (prior) grids_.set_map(prior->path);
  mapper_.run_in_real_time();
}

void LiveMapping::add(Reading reading, std::int64_t clock_steps_ns) {
  if (auto* sweep = std::get_if<CountedSweep>(&reading)) {
    const std::int64_t end_ns = sweep->stamp_ns + nanoseconds_of(duration_s(*sweep));
    mapper_.add(Sweep{sweep->stamp_ns, std::move(sweep->returns)});
    send_pose(end_ns, clock_steps_ns);
    do_chores();
  } else if (auto* image = std::get_if<Image>(&reading)) {
    mapper_.add(std::move(*image));
  } else {
    mapper_.add(std::get<ImuSample>(reading));
  }
}

void LiveMapping::hear(const Message& message) {
  try {
    if (is_transforms(*message.topic)) {
      for (const StampedTransform& transform : decode_transforms(message)) frames_.add(transform);
      return;
    }
    const StampedTransform hint = decode_pose(message);
    if (!has_prior_ || hint.parent != outlets_.broadcaster.map_frame()) {
      outlets_.notices.show_only(fmt::format(
          "The pose on {} is not used: {}.", message.topic->name,
          has_prior_ ? "it is not in the map's frame" : "no map was given with --localise"));
      return;
    }
    mapper_.hint_pose(hint.parent_from_child);
    const Vector3& place = hint.parent_from_child.translation;
    outlets_.watcher.on_news(fmt::format("Looking near {:.1f}, {:.1f}", place.x(), place.y()));
  } catch (const Malformed& cause) {
    outlets_.notices.warnings().count(
        Fault::kDamagedInput,
        fmt::format("Skipped unreadable messages on {} ({})", message.topic->name, cause.what()));
  } catch (const Error& error) {
    outlets_.notices.show_only(error.what());
  }
}

void LiveMapping::use_pause() {
  if (since_chores_.seconds() > kIdleS) do_chores();
}

void LiveMapping::send_pose(std::int64_t end_ns, std::int64_t clock_steps_ns) {
  const std::optional<PropagatedState> motion = mapper_.propagate(end_ns);
  if (!motion) return;
  // Of several LiDARs, one may be behind another, and /tf takes no stamp twice.
  const std::int64_t stamp_ns = motion->stamp_ns - clock_steps_ns;
  if (sent_ns_ && stamp_ns <= *sent_ns_ && stamp_ns > *sent_ns_ - kSecondNs) return;
  sent_ns_ = stamp_ns;
  since_pose_ = {};
  const MapperStatus status = mapper_.status();
  outlets_.broadcaster.send_pose(stamp_ns, frames_, *motion, status.world_from_map);
  if (status.world_from_map)
    height_m_ = (*status.world_from_map * motion->map_from_lidar.translation).z();
  if (status.fit || (has_prior_ && !status.world_from_map))
    outlets_.broadcaster.send_fit(status.fit.value_or(0));
}

void LiveMapping::do_chores() {
  since_chores_ = {};
  const MapperStatus status = mapper_.status();
  tell_changes(status);
  outlets_.notices.show_new();
  const bool is_grid_wanted = outlets_.broadcaster.is_grid_wanted();
  if (const auto map = outlets_.checkpoints.keep_up(mapper_, outlets_.notices, is_grid_wanted))
    grids_.set_map(*map);
  if (const Grid* grid = is_grid_wanted ? grids_.keep_up(height_m_, outlets_.notices) : nullptr)
    outlets_.broadcaster.send_grid(sent_ns_.value_or(0), *grid);
  send_map();
  if (since_diagnosis_.seconds() > kDiagnosisIntervalS) send_diagnosis(status);
}

void LiveMapping::send_diagnosis(const MapperStatus& status) {
  /// Less is more than furniture and passers-by explain.
  constexpr double kPoorFit = 0.5;
  since_diagnosis_ = {};
  Diagnosis diagnosis{Diagnosis::kOk, has_prior_ ? "Tracking in the saved map" : "Mapping"};
  if (!sent_ns_) {
    diagnosis = {Diagnosis::kWarn, "Starting"};
  } else if (since_pose_.seconds() > 2 * kDiagnosisIntervalS) {
    diagnosis = {Diagnosis::kError, "No pose: the LiDAR is silent, or tracking is lost"};
  } else if (!status.world_from_map) {
    diagnosis = {Diagnosis::kWarn, "Looking for the place in the map"};
  } else if (status.fit.value_or(1) < kPoorFit) {
    diagnosis = {Diagnosis::kWarn, "The view fits the saved map poorly"};
  }
  if (status.fit) diagnosis.values.emplace_back("Fit", fmt::format("{:.2f}", *status.fit));
  diagnosis.values.emplace_back("Times lost", std::to_string(status.outages));
  diagnosis.values.emplace_back(
      "Loops closed",
      std::to_string(std::ranges::count(status.loops, false, &LoopClosure::finds_saved_map)));
  const std::vector<std::string> warnings = outlets_.notices.warnings().lines();
  if (!warnings.empty()) diagnosis.values.emplace_back("Latest warning", warnings.back());
  outlets_.broadcaster.send_diagnosis(sent_ns_.value_or(0), diagnosis);
}

void LiveMapping::send_map() {
  const bool was_wanted =
      std::exchange(was_map_wanted_, sent_ns_ && outlets_.broadcaster.is_map_wanted());
  if (!was_map_wanted_ || (was_wanted && since_map_.seconds() < kMapIntervalS)) return;
  since_map_ = {};
  outlets_.broadcaster.send_map(*sent_ns_, mapper_.overview(kMapPoints));
}

void LiveMapping::tell_changes(const MapperStatus& status) {
  if (std::exchange(told_outages_, status.outages) < status.outages) {
    outlets_.notices.show_only(
        has_prior_
            ? "The place in the map is lost, and is being looked for."
            : "Tracking was lost, and starts a new piece of map. Go back to a mapped place to join "
              "them.");
  }
  const std::vector<LoopClosure>& closures = status.loops;
  for (; told_closures_ < closures.size(); ++told_closures_) {
    const LoopClosure& closure = closures[told_closures_];
    outlets_.watcher.on_news(closure.finds_saved_map
                                 ? "The rig was found in the map"
                                 : fmt::format("Closed a loop, by {:.2f} m", closure.correction_m));
  }
  const bool is_placed = sent_ns_ && status.world_from_map;
  if (!std::exchange(was_placed_, is_placed) && is_placed) {
    outlets_.watcher.on_news("Tracking in the map's frame");
  }
}

}  // namespace lissom::live
