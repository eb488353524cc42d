#pragma once

#include <tsl/robin_set.h>

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "map/regions.hpp"

namespace lissom::dense {

using RegionSet = tsl::robin_set<RegionId>;

/// To which region a piece of space belongs.
struct Owner {
  RegionId region = 0;
  std::uint32_t sight_number = 0;  ///< Tells from which regions in sight it was chosen.

  void relabel(const RegionMerge& merge) {
    if (region == merge.gone) region = merge.kept;
  }
};

/// The regions in sight. What the beams reach belongs to the nearest of them.
class Sight {
 public:
  void set(std::vector<RegionInSight> regions) {
    regions_ = std::move(regions);
    ++number_;
  }
  void retire(const RegionSet& retired) {
    std::erase_if(regions_, [&](const RegionInSight& seen) { return retired.contains(seen.id); });
  }
  void relabel(const RegionMerge& merge) {
    for (RegionInSight& seen : regions_) {
      if (seen.id == merge.gone) seen.id = merge.kept;
    }
  }

  [[nodiscard]] bool has_claimed(const Owner& owner) const {
    return owner.sight_number == number_ || regions_.empty();
  }
  /// The owner of a place. There must be a region in sight.
  [[nodiscard]] Owner claim(const Vector3& place) const {
    const auto distance_m2 = [&](const RegionInSight& seen) {
      return (seen.centre - place).squaredNorm();
    };
    return {std::ranges::min_element(regions_, {}, distance_m2)->id, number_};
  }

 private:
  std::vector<RegionInSight> regions_;
  std::uint32_t number_ = 0;
};

}  // namespace lissom::dense
