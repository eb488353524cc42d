#pragma once

#include "tracking/imu_noise.hpp"
#include "tracking/preintegration.hpp"
#include "tracking/state.hpp"

namespace lissom {

/// How far the IMU's biases wander in a second.
constexpr double kGyroBiasWalkRadS = 5e-5;
constexpr double kAccelBiasWalkMS2 = 1e-3;
/// The most by which its noise is multiplied while the residuals exceed it.
constexpr double kMaxDoubt = 10;
/// A slow scanner's few lines cannot be placed by themselves, and without an IMU only a gentle
/// motion keeps them from folding onto each other.
constexpr double kSlowScannerSteadiness = 4;

/// A residual in standard deviations, and its Jacobian by the corrections of consecutive knots.
template <int Rows, int Knots>
struct MotionTerm {
  Eigen::Matrix<double, Rows, 1> residual;
  Eigen::Matrix<double, Rows, Knots * Knot::kSize> by_knots;

  [[nodiscard]] MotionTerm scaled(double factor) const {
    return {factor * residual, factor * by_knots};
  }
  void add_to(NormalEquations& equations, int first_knot) const {
    constexpr int kColumns = Knots * Knot::kSize;
    const int index = NormalEquations::knot_index(first_knot);
    equations.hessian.block<kColumns, kColumns>(index, index) +=
        by_knots.transpose().lazyProduct(by_knots);
    equations.gradient.segment<kColumns>(index) += by_knots.transpose().lazyProduct(residual);
  }
};

/// Two knots against the IMU's readings between them: rotation, velocity and position.
struct ImuTerm {
  MotionTerm<9, 2> motion;
  Eigen::Matrix<double, 9, InertialState::kSize> by_inertial;

  /// Huber's loss, on the gyroscope and the accelerometer apart: a knock or a clipped reading must
  /// not drag the window along.
  ImuTerm& soften();
  void add_to(NormalEquations& equations, int first_knot) const;
};
ImuTerm imu_term(const Knot& begin, const Knot& end, const InertialState& state,
                 const Preintegration& measured, const ImuNoise& noise);

/// Without an IMU, acceleration is taken as white noise,
MotionTerm<6, 2> steady_velocity_term(const Knot& begin, const Knot& end);
/// and so is angular acceleration.
MotionTerm<3, 3> steady_turn_term(const Knot& first, const Knot& middle, const Knot& last);

}  // namespace lissom
