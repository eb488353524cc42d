#pragma once

#include <array>

#include "tracking/state.hpp"

namespace lissom {

/// All that has left the window, as a Gaussian on the inertial state and the first two knots.
class Prior {
 public:
  static constexpr int kKnots = 2;
  using Knots = std::array<Knot, kKnots>;

  Prior() = default;
  /// Independent guesses, with these standard deviations for the corrections.
  Prior(const InertialState& inertial, const Knots& knots, const Eigen::VectorXd& sigmas);
  /// What `equations` say of the inertial state and their last two knots, whose values are given.
  static Prior marginal(const NormalEquations& equations, const InertialState& inertial,
                        const Knots& knots);

  /// Lets each part of the inertial state take a random step with this standard deviation.
  void wander(const InertialState::Correction& sigmas);
  void add_to(NormalEquations& equations, const InertialState& inertial, const Knots& knots) const;

 private:
  InertialState inertial_;
  Knots knots_;
  NormalEquations equations_;  ///< At the values above, with both triangles filled.
};

}  // namespace lissom
