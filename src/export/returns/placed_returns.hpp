#pragma once

#include "edits/region.hpp"
#include "export/clouds/cloud_writer.hpp"
#include "export/returns/own_recording.hpp"
#include "export/returns/surfel_finder.hpp"

namespace lissom::exports {

/// Gives returns their places in an export's frame. One that lies on no surface of the map is of
/// something that moved, or of smoke or a reflection, and is left out. So is one in a region that
/// the user has erased.
class ReturnPlacer {
 public:
  /// All three outlive it.
  ReturnPlacer(OwnRecording& recording, const Selection& selection, const Job& job);

  /// Those within the crop, of every `stride`-th.
  std::vector<CloudPoint> place(const Interval& interval, std::size_t stride = 1);

  /// Seconds of the replay, as the surfels' times count.
  [[nodiscard]] double map_time_at(double time_s) const;

 private:
  OwnRecording& recording_;
  const Selection& selection_;
  SurfelFinder finder_;
  std::vector<edits::PlacedRegion> erased_;  ///< In the world frame.
};

}  // namespace lissom::exports
