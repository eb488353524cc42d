#pragma once

#include <cstdint>
#include <vector>

#include "sensors/measurements.hpp"

namespace lissom::screening {

/// Drops the returns that are of no surface, as their neighbours along their laser's line show:
/// mixed returns at edges, and those from smoke, dust or snow.
class StrayReturns {
 public:
  /// They are in the order of each laser's firing.
  void drop(std::vector<LidarReturn>& returns);

 private:
  /// Fills the ranges, and the steps in range to the neighbours before and after.
  void find_steps(const std::vector<LidarReturn>& returns);
  [[nodiscard]] bool is_mixed(std::size_t index) const;

  struct Link {
    float range_m = 0;
    float before_m = 0;  ///< The neighbour's range less its own. NaN if there is none.
    float after_m = 0;
    std::uint32_t before = 0;
    std::uint32_t after = 0;
  };
  std::vector<Link> links_;
};

}  // namespace lissom::screening
