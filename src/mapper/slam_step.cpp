#include "mapper/slam_step.hpp"

#include <utility>

// The diagram of docs/architecture.md, as code.

namespace lissom {

void slam_step(LocalMapping& local_mapping, RigLidars& lidars, Maps& maps) {
  // Each slice enters the sliding window, which is solved against the sparse map. What the window
  // marginalises goes into the maps before the next slice is tracked.
  while (std::optional<WindowOutput> output = local_mapping.next()) {
    for (const MarginalisedInterval& interval : output->intervals) lidars.add(interval);
    maps.hints.follow(*output, maps, local_mapping);
    update_maps(std::move(*output), maps);
  }
}

void update_maps(WindowOutput output, Maps& maps) {
  for (MarginalisedInterval& interval : output.intervals) {
    const MapUpdate update = maps.fuse_into_sparse(interval);
    // It chooses the active submaps, and closes a loop by deforming the inactive ones.
    std::vector<SubmapChanges> changes = maps.loops.process(update);
    maps.inertial_check.add(interval);
    maps.smoother.add({std::move(interval), std::move(changes), maps.loops.take_gains()});
  }
  if (output.ends_window) maps.smoother.flush();

  while (std::optional<FusedInterval> smoothed = maps.smoother.take()) {
    maps.trajectory.add(smoothed->marginalised);
    if (!smoothed->gains.empty()) maps.trajectory.shrink_drift(smoothed->gains);
    maps.weak_stretches.add(smoothed->marginalised);
    maps.placed_view.add(smoothed->marginalised);
    // The dense map follows the sparse one, on another thread.
    maps.apply_to_dense(std::move(smoothed->changes));
    if (maps.dense) maps.dense->add(std::move(smoothed->marginalised));
  }
  if (output.ends_segment) maps.apply_to_dense(maps.loops.end_segment());
}

}  // namespace lissom
