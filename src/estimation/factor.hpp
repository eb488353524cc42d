#pragma once

#include <memory>
#include <span>
#include <vector>

#include "estimation/imu_noise.hpp"
#include "estimation/interval_trajectory.hpp"
#include "estimation/linearised_factor.hpp"

namespace lissom {

/// The motion between two knots, as MotionModel::trace() finds it.
struct IntervalMotion {
  IntervalTrajectory trajectory;
  // Only with an IMU.
  Preintegration preintegration;
  ImuNoise imu_noise;
};

/// The present values of the states round one interval: all that a factor sees of a solver.
struct FactorStates {
  /// Knots 0 and 1 are the interval's ends. MotionModel::knots_per_factor() may allow one more.
  std::span<const Knot> knots;
  const InertialState& inertial;         ///< With the biases at knot 0,
  const InertialState& inertial_at_end;  ///< and with those at knot 1.
  const IntervalMotion& motion;

  [[nodiscard]] double duration_s() const { return knots[1].time_s - knots[0].time_s; }
  [[nodiscard]] double fraction_at(double time_s) const {
    return (time_s - knots[0].time_s) / duration_s();
  }
};

/// One constraint on the states round an interval. It is written once, and both the sliding window
/// and the batch solver use it (docs/extending.md). Only the many point-to-plane residuals take a
/// faster way: see plane_factor.hpp.
class Factor {
 public:
  Factor() = default;
  Factor(const Factor&) = delete;
  Factor& operator=(const Factor&) = delete;
  virtual ~Factor() = default;

  /// Gives `out` the whitened residual, and its Jacobians by the blocks that it depends on. It
  /// begins with out.reset(). Any thread may call it.
  virtual void linearise(const FactorStates& states, LinearisedFactor& out) const = 0;
};

class WheelFactor;

/// The factors of sensors other than the LiDAR and the IMU. Each belongs to the interval that holds
/// its time, and leaves the window with it.
class TimedFactors {
 public:
  struct Entry {
    double time_s = 0;
    std::shared_ptr<const Factor> factor;
  };

  /// In any order.
  void add(double time_s, std::shared_ptr<const Factor> factor);
  void forget_until(double time_s);
  /// Those after `begin_s`, up to and including `end_s`.
  [[nodiscard]] std::span<const Entry> within(double begin_s, double end_s) const;

  /// Every interval has this one. It may be null.
  std::shared_ptr<WheelFactor> wheels;

 private:
  [[nodiscard]] std::vector<Entry>::const_iterator first_after(double time_s) const;

  std::vector<Entry> entries_;
};

}  // namespace lissom
