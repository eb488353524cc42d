#pragma once

#include <optional>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom {

/// The recent wheel odometry as a continuous signal: the way ahead, the way to the left and the
/// angle turned, each summed in the base's own axes.
class WheelLog {
 public:
  /// A sample that is not later than the last is ignored.
  void add(double time_s, const Pose& odom_from_base);
  void forget_before(double time_s);

  [[nodiscard]] bool empty() const { return samples_.empty(); }
  /// The chord from one time to another, in the base's axes halfway, and the angle. Nothing where
  /// the odometry is silent or was reset. While the wheels spin, their earlier speed stands in.
  [[nodiscard]] std::optional<Vector3> step(double begin_s, double end_s) const;
  [[nodiscard]] bool spins_within(double begin_s, double end_s) const;
  /// The rates of the three sums round a time.
  [[nodiscard]] Vector3 rates_at(double time_s) const;

 private:
  struct Sample {
    double time_s = 0;
    Vector3 sums = Vector3::Zero();
    double told_m = 0;  ///< The way as the wheels have it, spinning or not.
    int faults = 0;     ///< The steps up to here that tell nothing.
    bool spins = false;
  };
  struct Spin {
    double from_s = 0;
    double before_m_s = 0;
    double below_m_s = 0;  ///< It has ended at this speed.
  };

  [[nodiscard]] std::size_t segment_at(double time_s) const;
  [[nodiscard]] Vector3 sums_at(double time_s) const;
  [[nodiscard]] double speed_m_s(double begin_s, double end_s) const;
  /// Whether the wheels are faster, by the latest sample, than their grip can have made the rig.
  bool is_spinning();

  std::vector<Sample> samples_;
  Pose odom_from_base_;
  double sound_from_s_ = 0;  ///< Since the last silence or reset.
  std::optional<Spin> spin_;
  double unrest_m_s_ = 0;  ///< The usual change of the speed from one span to the next.
};

}  // namespace lissom
