#pragma once

#include <optional>

#include "estimation/factor.hpp"
#include "estimation/wheel_log.hpp"

namespace lissom {

/// What has been learnt of the wheels. Over an interval in which they go x ahead and y to the left
/// and turn by ψ, the LiDAR rotates by θ and moves by d, both in its own axes halfway:
///
///     d = f x + l y − θ × r        u · θ = k ψ + b x
///
/// f and l are the base's axes times the wheels' scale, r is the base's origin and u its upright
/// axis. That is linear in all but the time offset, so no mounting need be known to start from.
struct WheelCalibration {
  /// Where f, l, r and the time offset begin.
  static constexpr int kAhead = 0, kLeft = 3, kOrigin = 6, kOffset = 9, kSize = 10;

  explicit WheelCalibration(const std::optional<Pose>& lidar_from_base = {});

  /// True metres for each that the wheels tell.
  [[nodiscard]] double scale() const { return mean.segment<3>(kAhead).norm(); }
  /// The relative error of a long way, as far as it does not average out.
  [[nodiscard]] double error_share() const;
  /// Whether they tell the way to within a few percent.
  [[nodiscard]] bool is_useful() const;

  Eigen::Matrix<double, kSize, 1> mean;
  Eigen::Matrix<double, kSize, kSize> covariance;
  Eigen::Vector2d turn_mean{1, 0};  ///< k and b.
  Eigen::Matrix2d turn_covariance;
  Vector3 up_sum = Vector3::Zero();  ///< Along u.

  // The residuals' covariances for each metre of the way, and in a second at rest.
  Matrix3 noise_m2_m;
  double turn_noise_rad2_m;
  double rest_noise_m2_s = 0;
  double rest_noise_rad2_s = 0;

  double learnt_m = 0;   ///< The way over which they were compared with the LiDAR,
  double slipped_m = 0;  ///< and the way over which they were far off.
};

/// Wheel odometry, as a relative pose between an interval's knots (docs/robots.md). Its calibration
/// is no state of the solver: a Kalman filter learns it wherever the LiDAR holds the pose alone.
class WheelFactor final : public Factor {
 public:
  explicit WheelFactor(const std::optional<Pose>& lidar_from_base) : calibration(lidar_from_base) {}

  void linearise(const FactorStates& states, LinearisedFactor& out) const override;
  /// Of any interval that is solved.
  void count_slip(const Knot& begin, const Knot& end);
  /// From an interval that is solved, and whose poses do not rest on the wheels.
  void learn(const Knot& begin, const Knot& end);
  /// Whether the wheels tell the way over most of this time, and usefully.
  [[nodiscard]] bool carries(double begin_s, double end_s) const;

  WheelLog log;
  WheelCalibration calibration;

 private:
  struct Comparison;
  [[nodiscard]] std::optional<Comparison> compare(const Knot& begin, const Knot& end) const;
  void learn_turn(const Comparison& one);
};

}  // namespace lissom
