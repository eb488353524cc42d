#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "recording/warnings.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// Steadies the stamps of a LiDAR whose driver takes them from the computer's clock. The scanner
/// keeps its own beat, so a line through the latest stamps is nearer to the truth than the last.
class StampJitter {
 public:
  /// Takes the sweeps in the order of arrival. Stamps that show no jitter stay as they are.
  void steady(Sweep& sweep, Warnings& warnings);

 private:
  struct Seen {
    std::int64_t stamp_ns = 0;
    std::int64_t steadied_ns = 0;
    double duration_s = 0;
  };

  /// How far the last stamp lies after the line, if they all jitter about it.
  [[nodiscard]] std::optional<double> last_error_s() const;

  std::deque<Seen> latest_;
};

}  // namespace lissom
