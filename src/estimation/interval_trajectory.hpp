#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "estimation/preintegration.hpp"
#include "estimation/state.hpp"
#include "geometry/lanes.hpp"

namespace lissom {

/// The LiDAR's pose as a function of time between two knots: poses at about the IMU's rate,
/// interpolated linearly. The solver moves only the knots, and the IMU keeps the fine motion. See
/// Park et al., "Elasticity Meets Continuous-Time", T-RO 2022, section IV.
class IntervalTrajectory {
 public:
  /// Without an IMU: a constant angular velocity along a straight line.
  void span(const Knot& begin, const Knot& end);
  /// The IMU's motion from `begin`, with its error at `end` spread evenly over the interval.
  void span(const Knot& begin, const Knot& end, const Preintegration& measured,
            const InertialState& state);

  /// Moves the two ends, and all between in proportion.
  void translate(const Vector3& at_begin, const Vector3& at_end);

  /// Makes it the trajectory of another frame of the rig.
  void move_to(const Pose& lidar_from_frame);

  /// The pose at a fraction of the interval.
  [[nodiscard]] Pose at(double fraction) const;
  /// The LiDAR's position at the interval's start, to which deskew() is relative.
  [[nodiscard]] const Vector3& origin() const { return poses_.front().translation; }

  /// Where the LiDAR was, and the beam from there to the point, in the map's axes. They have four
  /// floats each, for the vector unit: the last of `lidar` is the fraction, and of `beam` zero.
  struct Deskewed {
    Floats lidar;
    Floats beam;
  };
  /// Deskews a point seen at a fraction of the interval. Neighbouring poses are so close that
  /// blending their matrices differs from at() by some hundredths of a millimetre in a metre.
  [[nodiscard, gnu::always_inline]] Deskewed deskew(const Vector3f& point, float fraction) const {
    const Columns pose = blend(fraction);
    return {pose[3], pose[0] * point.x() + pose[1] * point.y() + pose[2] * point.z()};
  }
  /// The point that deskew() would put at this position.
  [[nodiscard]] Vector3f undo_deskew(const Vector3f& position, float fraction) const {
    const Columns pose = blend(fraction);
    const Floats beam = as_lanes(position) - pose[3];
    return {sum(pose[0] * beam), sum(pose[1] * beam), sum(pose[2] * beam)};
  }

 private:
  using Columns = std::array<Floats, 4>;
  struct Step {
    Columns pose{};
    Columns change{};
  };
  void tabulate();
  [[nodiscard, gnu::always_inline]] Columns blend(float fraction) const {
    const float position = at_least(std::min(fraction * steps_, steps_), 0);
    const auto index = static_cast<int>(position);
    const auto& [pose, change] = table_[index];
    const float rest = position - static_cast<float>(index);
    return {pose[0] + rest * change[0], pose[1] + rest * change[1], pose[2] + rest * change[2],
            pose[3] + rest * change[3]};
  }

  std::vector<Pose> poses_;
  std::vector<Step> table_;
  float steps_ = 0;
};

}  // namespace lissom
