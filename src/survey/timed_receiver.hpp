#pragma once

#include <variant>

#include "survey/clock_search.hpp"
#include "survey/survey.hpp"
#include "survey/tie.hpp"

namespace lissom::survey {

/// A receiver's fixes, on the LiDAR's clock.
struct TimedReceiver {
  std::uint32_t recording = 0;
  std::int64_t lag_ns = 0;  ///< Has been taken off the ties' stamps. The mount has the rest.
  Mount mount;
  std::vector<Tie> ties;  ///< Their places are Earth-centred, and their mount is 0.
  bool is_utc = false;
  bool is_ambiguous = false;
};

/// Why a receiver is of no use.
enum class Untimed : std::uint8_t { kNoMotion, kNoOverlap, kContradicts };

/// `up_in` gives a segment's up, or zero. The receiver loses the fixes that are far outside its
/// recording.
std::variant<TimedReceiver, Untimed> time_receiver(
    Receiver& receiver, const Track& track, const std::function<Vector3(int segment)>& up_in);

/// To z up. Without an up, the map's own z is the best guess.
Quaternion levelling_by(const Vector3& up);

}  // namespace lissom::survey
