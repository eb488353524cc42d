#include "mapper/pose_hints.hpp"

#include "loops/localiser.hpp"
#include "mapper/maps.hpp"

namespace lissom {
namespace {

/// A click is this far off, and the rig has moved on meanwhile. Heights do not count.
bool is_about(const Pose& found, const Pose& hinted) {
  constexpr double kClickM = 1;
  constexpr double kClickCosine = 0.9;
  const auto ahead = [](const Pose& pose) {
    return Eigen::Vector2d((pose.rotation * Vector3::UnitX()).head<2>().normalized());
  };
  return (found.translation - hinted.translation).head<2>().norm() < kClickM &&
         ahead(found).dot(ahead(hinted)) > kClickCosine;
}

}  // namespace

void PoseHints::follow(const WindowOutput& output, Maps& maps, LocalMapping& local_mapping) {
  loops::Localiser* localiser = maps.loops.localiser();
  if (localiser == nullptr || output.intervals.empty() || output.ends_window) return;
  if (localiser->is_misplaced()) local_mapping.give_up(TrackingFailure::kMisplaced);
  if (!waiting_) return;
  const Pose& world_from_saved = maps.loaded.maps().front().world_from_map;
  const MarginalisedInterval& latest = output.intervals.back();
  const Pose map_from_base = latest.end.map_from_lidar * lidar_from_base_;
  if (output.intervals.front().begins_segment || !maps.loops.is_joined(HUGE_VAL)) {
    localiser->set_hint({world_from_saved.inverse() * *waiting_, map_from_base});
  } else if (maps.loaded.is_localising() &&
             !is_about(world_from_saved * maps.loops.saved_from_map() * map_from_base, *waiting_)) {
    return local_mapping.give_up(TrackingFailure::kMisplaced);
  }
  waiting_.reset();
}

}  // namespace lissom
