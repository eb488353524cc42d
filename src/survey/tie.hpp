#pragma once

#include <vector>

#include "survey/track.hpp"

namespace lissom::survey {

/// Unknowns that many ties share: where an antenna or the foot is on the body, and a clock.
struct Mount {
  /// Of the values: a lever arm, a lag, and its growth in a second.
  static constexpr int kLag = 3, kLagRate = 4;

  Vector6 prior = Vector6::Zero();
  Vector6 sigmas = Vector6::Ones();
  Vector6 values = Vector6::Zero();
  std::int64_t epoch_ns = 0;  ///< At which the lag holds.
};

/// A point of the rig was at a known place at one instant: a fix, or a mark on a control point.
/// Pairs of numbers are for the level and for the height.
struct Tie {
  std::uint32_t recording = 0;
  std::int64_t stamp_ns = 0;  ///< Before its mount's lag is taken off.
  Vector3 in_body = Vector3::Zero();
  std::optional<std::size_t> mount = {};
  Vector3 place = Vector3::Zero();  ///< In a local frame, whose z is up.
  bool has_height = true;
  Eigen::Array2d claimed_m = Eigen::Array2d::Zero();  ///< Zero if nothing is claimed.
  /// Fixes that claim alike are of one class, whose true error is learnt. A mark has none.
  std::optional<int> fix_class = {};
  /// How much of an independent measurement it is. A fix's error lasts.
  double share = 1;

  // As of the latest solution.
  Track::Motion motion = {};
  Vector3 residual = Vector3::Zero();  ///< The map less the place.
  Eigen::Array2d sigma_m = Eigen::Array2d::Ones();
  double scatter_m = 0;  ///< Of a fix about its neighbours.

  [[nodiscard]] Vector3 sigmas_m() const { return {sigma_m[0], sigma_m[0], sigma_m[1]}; }
  [[nodiscard]] bool is_rejected() const {
    constexpr double kGateSigmas = 5;
    return residual.cwiseQuotient(sigmas_m()).norm() > kGateSigmas;
  }
};

}  // namespace lissom::survey
