#pragma once

#include <span>

#include "estimation/normal_equations.hpp"
#include "estimation/state.hpp"

namespace lissom {

/// The marginalisation prior: all that has left the window, as a Gaussian in information form on
/// the first two knots and the shared blocks. See Leutenegger et al., "Keyframe-Based
/// Visual-Inertial Odometry Using Nonlinear Optimization", IJRR 2015.
class Prior {
 public:
  /// A factor on three knots leaves the last two of them correlated.
  static constexpr int kKnots = 2;

  /// Independent guesses at the first knots and the inertial state, with these standard deviations.
  Prior(std::span<const Knot> knots, const InertialState& inertial, const StateVector& sigmas);
  /// Marginalises all knots of `equations` but the last two, by a Schur complement. `knots` begins
  /// with those two.
  Prior(std::span<const Knot> knots, const InertialState& inertial,
        const NormalEquations& equations);

  /// Lets each state take a random step with this standard deviation. The layout has kKnots.
  void add_process_noise(const StateVector& sigmas);
  /// Given the present values of the states.
  void add_to(NormalEquations& equations, std::span<const Knot> knots,
              const InertialState& inertial) const;

 private:
  // The linearisation point, and the equations there, with both triangles filled.
  std::array<Knot, kKnots> knots_;
  InertialState inertial_;
  NormalEquations equations_;
};

}  // namespace lissom
