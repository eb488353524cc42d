#pragma once

#include <deque>

#include "map/dense_map.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom::screening {

/// Drops the returns that a fast rig gets from very near, which are mostly of its own vehicle. What
/// truly stands so near is seen from further off, a moment before or after.
void drop_own_vehicle(MarginalisedInterval& marginalised);

/// The space that a fast rig has passed through, in which nothing can stand. What was seen there is
/// traffic, spray or dust. The faster the rig, the wider the berth that it must have kept.
class SweptVolume {
 public:
  void add(const MarginalisedInterval& marginalised);
  /// Empties the part of it that was passed long enough ago for its wake to have been seen too.
  void erase_from(DenseMap& map, double now_s);

 private:
  struct Segment {
    Vector3 from;
    Vector3 to;
    Vector3 up;
    double radius_m = 0;
    double time_s = 0;
  };
  std::deque<Segment> segments_;
};

}  // namespace lissom::screening
