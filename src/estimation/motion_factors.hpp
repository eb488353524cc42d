#pragma once

#include "estimation/factor.hpp"

namespace lissom {

/// Two knots against the preintegrated readings between them. With R and p the IMU's pose, g
/// gravity and T the duration, its nine rows are
///
///     log(ΔRᵀ R₀ᵀ R₁)      R₀ᵀ(v₁ − v₀ − g T) − Δv      R₀ᵀ(p₁ − p₀ − v₀ T − ½ g T²) − Δp
class ImuFactor final : public Factor {
 public:
  /// Under Huber's kernel, on the gyroscope and the accelerometer apart: a knock or a clipped
  /// reading must not drag the trajectory along.
  void linearise(const FactorStates& states, LinearisedFactor& out) const override;
  /// The same without the kernel.
  void linearise_plainly(const FactorStates& states, LinearisedFactor& out) const;
  [[nodiscard]] ImuResiduals residuals(const FactorStates& states) const;

  NoiseInflation inflation;
  bool learns_scales = false;
};

/// The biases at an interval's two ends, for a solver that has them at each knot.
class BiasWalkFactor final : public Factor {
 public:
  void linearise(const FactorStates& states, LinearisedFactor& out) const override;

  ImuSpecification specification;
};

/// White noise on the linear acceleration, between two knots, and on the angular acceleration,
/// among three. See Anderson et al., "Batch Nonlinear Continuous-Time Trajectory Estimation as
/// Exactly Sparse Gaussian Process Regression", 2014.
class ConstantVelocityFactor final : public Factor {
 public:
  void linearise(const FactorStates& states, LinearisedFactor& out) const override;

  double stiffness = 1;  ///< The motion is this many times smoother than a hand-held rig's.
};

}  // namespace lissom
