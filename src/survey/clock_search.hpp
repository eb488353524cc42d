#pragma once

#include <functional>

#include "survey/track.hpp"

namespace lissom::survey {

struct TimedPlace {
  std::int64_t stamp_ns = 0;
  Eigen::Vector2d place;  ///< East and north.
};

struct ClockOffset {
  std::int64_t lag_ns = 0;  ///< Of the fixes' stamps, to a few tenths of a second.
  /// The share of the motion that the fixes then follow, from 0 to 1.
  double fit = 0;
  bool is_ambiguous = false;  ///< A very different lag fits as well.
};

/// Finds the offset between two clocks, however large. At each, the chords of the trajectory are
/// turned onto those of the fixes, which neither drift nor a slow error of the fixes disturbs.
/// `levelling` gives a segment's rotation to z up. Nothing if the two cannot overlap.
std::optional<ClockOffset> find_clock_offset(
    const Track& track, std::uint32_t recording,
    const std::function<Quaternion(int segment)>& levelling, std::span<const TimedPlace> fixes,
    bool may_be_mirrored);

}  // namespace lissom::survey
