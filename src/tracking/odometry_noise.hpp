#pragma once

#include <optional>

#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// Follows the intervals that leave the window, and states the error that tracking adds between
/// them.
class OdometryNoiseModel {
 public:
  /// Takes every interval, in order.
  OdometryNoise add(const MarginalisedInterval& marginalised);

 private:
  void add_slip(const WindowDiagnostics& diagnostics);
  void add_wheel_slip(const MarginalisedInterval& marginalised);
  void add_blind_slip(const WindowDiagnostics& diagnostics, double duration_s);
  [[nodiscard]] Matrix6 gap_covariance(const MarginalisedInterval& marginalised) const;

  std::optional<double> returns_until_s_;
  bool is_in_gap_ = false;
  std::optional<Matrix3> ride_m2_;  ///< If that gap is a ride.
  double top_speed_m_s_ = 0;
  Matrix3 slip_m2_ = Matrix3::Zero();
  double peak_m2_ = 0;        ///< Of the position's variance, in the present degenerate stretch.
  double wheel_error_m_ = 0;  ///< Since the LiDAR last held the position.
  double blind_s_ = 0;        ///< How long in it nothing real has held the position.
};

}  // namespace lissom
