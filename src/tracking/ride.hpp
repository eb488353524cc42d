#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "common/tape.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// A time in which the surroundings travelled along with the rig.
struct Ride {
  double from_s = 0;
  double to_s = 0;
  Vector3 displacement_m = Vector3::Zero();  ///< Of the surroundings, in the map's axes.
  double sigma_m = 0;                        ///< Of that.
  bool is_vertical = true;                   ///< As in a lift. Otherwise it is a vehicle's.
  bool has_arrived = true;                   ///< Otherwise it was not seen to stop.
};

/// Follows the IMU while the walls travel along, as in a lift or a closed bus.
///
/// The tracker then gives the rig's motion within the cabin, and strapdown integration of the IMU
/// gives its motion in the world. The difference is the cabin's. When that begins to grow,
/// intervals are held back. If the cabin is seen to stop again somewhere else, they get the world's
/// poses and lose their returns. The stop is a zero-velocity update, which removes most of the
/// drift: see Foxlin, "Pedestrian Tracking with Shoe-Mounted Inertial Sensors", 2005. Otherwise the
/// IMU was wrong, and they pass unchanged.
class RideFollower {
 public:
  /// The log outlives this, and keeps its samples from needed_from_s() on.
  explicit RideFollower(const ImuLog& imu) : imu_(imu) {}

  struct Output {
    std::vector<MarginalisedInterval> intervals;
    /// If one has ended with the last of those. Tracking must then start again from there.
    std::optional<Ride> ride;
    std::vector<Slice> later;  ///< Those that were given after its end.
  };
  /// Takes all that a tracker marginalises, in order. `is_last` says that it will give no more.
  Output add(std::vector<MarginalisedInterval> intervals, bool is_last);

  /// Whether the cabin seems to be under way, so that the IMU must not lead the tracker.
  [[nodiscard]] bool is_riding() const { return !held_.empty(); }
  [[nodiscard]] double needed_from_s() const {
    return path_.empty() ? HUGE_VAL : path_.front().in_cabin.time_s;
  }

  /// Not during a ride.
  void transfer(Tape& tape) { tape(path_, tracked_from_s_, up_); }

 private:
  struct Step {
    Knot in_cabin;
    InertialState inertial;
    Knot in_world = {};  ///< By strapdown from the first step, with that step's inertial state.

    [[nodiscard]] Vector3 carried_m() const {
      return in_world.map_from_lidar.translation - in_cabin.map_from_lidar.translation;
    }
  };
  enum class Progress { kUnderWay, kArrived, kFalseAlarm };

  void integrate_from(std::size_t first);
  /// The cabin's mean velocity over a short time that ends so long before the last step.
  [[nodiscard]] Vector3 cabin_velocity_m_s(double before_s = 0) const;
  [[nodiscard]] double walked_m() const;
  void watch(const MarginalisedInterval& marginalised);
  [[nodiscard]] bool has_set_off(const WindowDiagnostics& diagnostics);
  Progress follow();
  /// Whether the ride is believed although it has not been seen to end.
  [[nodiscard]] bool is_evident() const;
  /// Gives the held intervals the world's poses.
  Ride carry(bool has_arrived);
  void release(Output& output);

  const ImuLog& imu_;
  std::deque<Step> path_;  ///< The last seconds, and all of a ride.
  std::vector<MarginalisedInterval> held_;
  std::size_t held_returns_ = 0;
  std::optional<double> tracked_from_s_;
  Vector3 up_ = Vector3::UnitZ();
  double top_speed_m_s_ = 0;
  double top_change_m_s_ = 0;
  bool has_eased_ = false;
  bool is_vertical_ = true;
};

}  // namespace lissom
