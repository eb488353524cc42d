#pragma once

#include <memory>
#include <span>

#include "estimation/wheel_factor.hpp"

namespace lissom {

/// The motion beyond the last knot.
struct Extrapolation {
  Knot knot;
  Vector3 angular_velocity_rad_s = Vector3::Zero();  ///< In the map's axes.
  double angular_variance = 0;                       ///< Of each of its components.
  ImuNoise noise;  ///< That has built up since the last solved knot, as densities.
};

/// What joins one knot to the next: an IMU (InertialMotion), or without one a smoothness prior
/// (ConstantVelocityMotion). The window and the batch solver are written against this alone.
class MotionModel {
 public:
  MotionModel() = default;
  MotionModel(const MotionModel&) = delete;
  MotionModel& operator=(const MotionModel&) = delete;
  virtual ~MotionModel() = default;

  /// Whether it can carry the pose through a time without returns, and knows which way is up.
  [[nodiscard]] virtual bool is_inertial() const = 0;
  /// The unknowns that it needs besides the knots.
  [[nodiscard]] virtual std::span<const Block> shared_blocks() const = 0;
  /// The factors of every interval, and how many knots they reach.
  [[nodiscard]] virtual std::span<const Factor* const> factors() const = 0;
  [[nodiscard]] virtual int knots_per_factor() const = 0;
  /// The time between knots that it needs at that moment.
  [[nodiscard]] virtual double knot_spacing_s(double time_s) const = 0;
  /// Whether its measurements have come in up to then.
  [[nodiscard]] virtual bool has_reached(double time_s) const = 0;

  /// Begins a window whose first interval ends at `end_s`, with a first guess at gravity. If it
  /// `may_align_gravity`, the knot is rotated so that the map's z axis points up.
  virtual void initialise(Knot& first, InertialState& inertial, double end_s,
                          bool may_align_gravity) = 0;
  /// The knot that follows these.
  [[nodiscard]] virtual Knot predict(std::span<const Knot> knots, const InertialState& inertial,
                                     double time_s) const = 0;
  /// How far such predictions can be off after this long, given the worst noise on the way.
  [[nodiscard]] virtual double max_prediction_error_m(double duration_s,
                                                      double accel_m_s2_sqrt_hz) const = 0;
  /// Finds the motion between two knots.
  virtual void trace(const Knot& begin, const Knot& end, const InertialState& inertial,
                     IntervalMotion& motion) const = 0;
  /// To a time just after the last knot. `solved` is the newest knot that returns have placed.
  [[nodiscard]] virtual Extrapolation extrapolate(std::span<const Knot> knots, int solved,
                                                  const InertialState& inertial,
                                                  double time_s) const = 0;
  /// In the map's axes. Zero if it is unknown.
  [[nodiscard]] virtual Vector3 up(const InertialState& inertial) const = 0;

  // Each form adapts its noise in its own way, and ignores the other's.

  [[nodiscard]] virtual ImuResiduals imu_residuals(const FactorStates& /*states*/) const {
    return {};
  }
  /// Call after each step of a solver, with the sum of imu_residuals() over its intervals.
  virtual void adapt_noise(const ImuResiduals& /*residuals*/) {}
  /// Lets the LiDAR decide the motion of all intervals that are traced from now on, and begin
  /// before then.
  virtual void overrule_imu_until(double /*time_s*/) {}
  [[nodiscard]] virtual double overruled_until_s() const { return -HUGE_VAL; }
  [[nodiscard]] virtual ImuSpecification imu_specification() const { return {}; }
  /// Has the IMU's factor give its Jacobian by Block::kImuScales too.
  virtual void learn_imu_scales() {}
  /// Call for a scanner that takes many intervals to see all round.
  virtual void allow_for_slow_scanner(bool /*is_first_solve*/) {}
};

/// `imu` is null when there is none, and otherwise outlives the model.
std::unique_ptr<MotionModel> make_motion_model(const ImuLog* imu);

/// Calls `visit` with each factor of an interval: the motion model's, and those measured in it.
template <typename Visit>
void visit_factors(const MotionModel& motion, const TimedFactors& timed, const FactorStates& states,
                   const Visit& visit) {
  for (const Factor* factor : motion.factors()) visit(*factor);
  if (timed.wheels) visit(*timed.wheels);
  for (const auto& entry : timed.within(states.knots[0].time_s, states.knots[1].time_s)) {
    visit(*entry.factor);
  }
}

}  // namespace lissom
