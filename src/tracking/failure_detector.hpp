#pragma once

#include <span>

#include "map/sparse_map.hpp"
#include "tracking/adaptive_resolution.hpp"

namespace lissom {

enum class TrackingFailure {
  kNone,
  kDropout,        ///< The LiDAR was silent for longer than can be bridged.
  kMisfit,         ///< The returns contradict the map.
  kUnconstrained,  ///< Neither the surfaces nor the IMU hold the position.
  kCarriedOff,     ///< The surroundings travelled along for longer than the IMU can follow.
  kLeap,           ///< See find_leap().
  kMisplaced,      ///< The user, or a saved map, says that the rig is elsewhere.
};

/// Decides when the pose can no longer be trusted: a wrong map is worse than a short one.
class FailureDetector {
 public:
  /// Compares the newest observations, once solved, with what the map held of late.
  void compare(std::span<const Observation> newest, double time_s, const SparseMap& map,
               const AdaptiveResolution& resolution);
  /// Whether the map has been contradicted ever since `time_s`, so that nothing will repair it.
  [[nodiscard]] bool is_contradicted_since(double time_s) const;
  [[nodiscard]] bool is_suspicious() const { return contradictions_ > 0; }
  /// Whether the last comparison found a misfit along any one axis, as a passing lorry can cause.
  [[nodiscard]] bool has_misfit() const { return has_misfit_; }

  /// Whether neither the surfaces nor the IMU hold the position. One degenerate direction, as in a
  /// tunnel, is borne: the map is then too long or too short, but not doubled.
  static bool is_unconstrained(const Matrix3& position_covariance,
                               const AdaptiveResolution& resolution);

 private:
  int contradictions_ = 0;  ///< In a row.
  bool has_misfit_ = false;
  bool was_gross_ = false;  ///< The last comparison found a gross misfit.
  double contradicted_from_s_ = 0;
};

}  // namespace lissom
