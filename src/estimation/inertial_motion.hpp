#pragma once

#include "estimation/motion_factors.hpp"
#include "estimation/motion_model.hpp"

namespace lissom {

/// The motion model with an IMU. Its biases, gravity, the extrinsics and the time offset are
/// estimated with the trajectory. For the last, see Qin and Shen, "Online Temporal Calibration for
/// Monocular Visual-Inertial Systems", 2018.
class InertialMotion final : public MotionModel {
 public:
  /// The IMU gives the motion in between. An acceleration that is 0.05 m/s² wrong curves this much
  /// of the trajectory by 0.06 mm, so a spline would add nothing.
  static constexpr double kKnotSpacingS = 0.1;
  /// After this long without a sample, the knots must follow the fine motion themselves.
  static constexpr double kSilenceS = 0.25;

  /// The log outlives this. It must hold a sample before any motion is asked for.
  explicit InertialMotion(const ImuLog& imu) : imu_(imu) {}

  [[nodiscard]] bool is_inertial() const override { return true; }
  [[nodiscard]] std::span<const Block> shared_blocks() const override {
    return InertialState::kBlocks;
  }
  [[nodiscard]] std::span<const Factor* const> factors() const override { return factors_; }
  [[nodiscard]] int knots_per_factor() const override { return 2; }
  [[nodiscard]] double knot_spacing_s(double time_s) const override;
  [[nodiscard]] bool has_reached(double time_s) const override;

  void initialise(Knot& first, InertialState& inertial, double end_s,
                  bool may_align_gravity) override;
  [[nodiscard]] Knot predict(std::span<const Knot> knots, const InertialState& inertial,
                             double time_s) const override;
  [[nodiscard]] double max_prediction_error_m(double duration_s,
                                              double accel_m_s2_sqrt_hz) const override;
  void trace(const Knot& begin, const Knot& end, const InertialState& inertial,
             IntervalMotion& motion) const override;
  [[nodiscard]] Extrapolation extrapolate(std::span<const Knot> knots, int solved,
                                          const InertialState& inertial,
                                          double time_s) const override;
  [[nodiscard]] Vector3 up(const InertialState& inertial) const override;

  [[nodiscard]] ImuResiduals imu_residuals(const FactorStates& states) const override {
    return factor_.residuals(states);
  }
  void adapt_noise(const ImuResiduals& residuals) override { factor_.inflation.adapt(residuals); }
  void learn_imu_scales() override { factor_.learns_scales = true; }
  void overrule_imu_until(double time_s) override { overruled_until_s_ = time_s; }
  [[nodiscard]] double overruled_until_s() const override { return overruled_until_s_; }
  [[nodiscard]] ImuSpecification imu_specification() const override { return imu_.specification(); }

 private:
  const ImuLog& imu_;
  double overruled_until_s_ = -HUGE_VAL;
  ImuFactor factor_;
  std::array<const Factor*, 1> factors_{&factor_};
};

}  // namespace lissom
