#pragma once

#include <algorithm>
#include <vector>

#include "tracking/preintegration.hpp"
#include "tracking/state.hpp"

namespace lissom {

/// The LiDAR's pose as a function of time between two knots: poses at about the IMU's rate.
class Path {
 public:
  /// Without an IMU: a steady turn along a straight line.
  void span(const Knot& begin, const Knot& end);
  /// The IMU's motion from `begin`, with its miss of `end` spread evenly over the interval.
  void span(const Knot& begin, const Knot& end, const Preintegration& measured,
            const InertialState& state);

  /// Moves the two ends, and all between in proportion.
  void shift(const Vector3& begin_shift, const Vector3& end_shift);

  /// The pose at a fraction of the interval.
  [[nodiscard]] Pose at(double fraction) const;
  /// The LiDAR's position at the interval's start, to which place() is relative.
  [[nodiscard]] const Vector3& origin() const { return poses_.front().translation; }

  /// Padded to four floats, for the vector unit.
  struct Placed {
    Eigen::Vector4f lidar;
    Eigen::Vector4f beam;
  };
  /// Places a point seen at a fraction of the interval. Neighbouring poses are so close that
  /// blending their matrices differs from at() by some hundredths of a millimetre in a metre.
  [[nodiscard]] Placed place(const Vector3f& point, float fraction) const {
    const Eigen::Matrix4f pose = blend(fraction);
    return {pose.col(3),
            pose.col(0) * point.x() + pose.col(1) * point.y() + pose.col(2) * point.z()};
  }
  /// The point that place() would put at this position.
  [[nodiscard]] Vector3f unplace(const Vector3f& position, float fraction) const {
    const Eigen::Matrix4f pose = blend(fraction);
    return pose.topLeftCorner<3, 3>().transpose() * (position - pose.topRightCorner<3, 1>());
  }

 private:
  struct Step {
    Eigen::Matrix4f pose = Eigen::Matrix4f::Zero();
    Eigen::Matrix4f change = Eigen::Matrix4f::Zero();
  };
  void tabulate();
  [[nodiscard, gnu::always_inline]] Eigen::Matrix4f blend(float fraction) const {
    const float position = std::clamp(fraction, 0.0F, 1.0F) * steps_;
    const auto index = static_cast<int>(position);
    const Step& step = table_[index];
    return step.pose + (position - static_cast<float>(index)) * step.change;
  }

  std::vector<Pose> poses_;
  std::vector<Step> table_;
  float steps_ = 0;
};

}  // namespace lissom
