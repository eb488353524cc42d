#pragma once

#include "mapper/mapper.hpp"

namespace lissom {

/// Fused surfels cannot be calibrated afterwards. So whoever can read a recording again does that
/// once, with a new mapper, if the first has found that the scanner needs a notable correction, or
/// has had to find where further LiDARs are.
class SecondStart {
 public:
  /// Whether the mapper should be given up now. From the moment that is foreseen, it builds no
  /// dense map, and is_needed().
  static bool is_due(Mapper& mapper);
  static bool is_needed(const Mapper& mapper);
  /// At the recording's end, in place of Mapper::finish() if it then is_needed().
  static void finish_learning(Mapper& mapper);
  /// Before anything is added to `second`.
  static void hand_over(const Mapper& first, Mapper& second);
};

}  // namespace lissom
