#pragma once

#include <optional>
#include <vector>

#include "loops/atlas.hpp"
#include "sensors/state_view.hpp"

namespace lissom::survey {

/// The trajectory in the map's frame, with the node that each pose moves with.
class Track {
 public:
  struct Stop {
    std::int64_t stamp_ns = 0;
    std::uint32_t recording = 0;
    Pose map_from_body;
    SubmapId node = 0;
    int segment = 0;
  };
  struct Motion : Stop {
    Vector3 velocity_m_s = Vector3::Zero();  ///< Both in the map's axes.
    Vector3 turn_rad_s = Vector3::Zero();
  };

  /// The states are in the map's frame, and in order.
  Track(const loops::Atlas& atlas, const StateView& states);

  [[nodiscard]] const std::vector<std::vector<Stop>>& recordings() const { return stops_; }
  /// Nothing where tracking has a gap.
  [[nodiscard]] std::optional<Motion> at(std::uint32_t recording, std::int64_t stamp_ns) const;
  /// The stop that is nearest to a point, of those within a span of time. Null if there is none.
  [[nodiscard]] const Stop* nearest(const Vector3& point, std::int64_t from_ns = INT64_MIN,
                                    std::int64_t to_ns = INT64_MAX) const;

 private:
  std::vector<std::vector<Stop>> stops_;
};

}  // namespace lissom::survey
