#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sensors/measurements.hpp"

namespace lissom {

/// Numbers the lasers of a spinning scanner whose driver does not, from the lowest up. The first
/// full sweep decides: its beams must lie on separate cones. Otherwise all stay laser 0.
class LaserFinder {
 public:
  /// The returns are finite, and not at the origin.
  void label(std::span<LidarReturn> returns);

 private:
  /// By the sine of the elevation. Empty if there is nothing to label.
  std::optional<std::vector<std::uint8_t>> lasers_;
};

}  // namespace lissom
