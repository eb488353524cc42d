#pragma once

#include <array>
#include <span>
#include <vector>

#include "tracking/degeneracy.hpp"
#include "tracking/matcher.hpp"
#include "tracking/state.hpp"
#include "tracking/window.hpp"

namespace lissom {

/// The window-to-map and window-to-window terms, as one.
///
/// Each match has a free plane. Its members pull on the plane, and so does the map's surfel, which
/// stays put. Eliminating the plane (a Schur complement) leaves terms between the knots alone:
/// against the map where the surfel outweighs the members, and among the members where the
/// surface is new. No observation is counted twice.
class SurfaceTerms {
 public:
  struct Input {
    std::span<const Match> matches;
    std::span<const Observation> observations;
    std::span<const Moment> moments;
    const WeakDirections& weak;
    int intervals;  ///< Later observations are left out.
  };
  void add_to(NormalEquations& equations, const Input& input);

 private:
  /// Sums over a share of the matches, for the rotations and positions of the knots.
  class Part {
   public:
    void reset(int knots);
    void add(const Match& match, const Input& input);
    void add_to(NormalEquations& equations) const;

   private:
    /// How the correction of one knot and that of the plane are tied.
    struct Tie {
      int knot;
      Eigen::Matrix<double, 6, 3> hessian;
    };
    Matrix6& block(int row, int column) { return blocks_[row * (row + 1) / 2 + column]; }
    Tie& tie_to(int knot);
    void eliminate(const Matrix3& plane_hessian, const Vector3& plane_gradient, bool is_held);

    std::vector<Matrix6> blocks_;
    std::vector<Vector6> gradients_;
    std::vector<Tie> ties_;
  };
  /// A fixed number, added in order, so that the sum does not depend on the number of threads.
  std::array<Part, 4> parts_;
};

}  // namespace lissom
