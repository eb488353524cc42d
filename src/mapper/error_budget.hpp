#pragma once

#include <vector>

#include "loops/atlas.hpp"
#include "loops/expected_drift.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// What a trajectory's error is expected to be. Both are RMS values.
struct ExpectedError {
  double local_m = 0;   ///< Of each pose against the surfaces round it.
  double drift_m = 0;   ///< Of those surfaces against each other.
  double extent_m = 0;  ///< The diagonal of the trajectory's bounding box.

  [[nodiscard]] double total_m() const { return std::hypot(local_m, drift_m); }
};

/// Gathers what the expected error is made of (docs/trust.md).
class ErrorBudget {
 public:
  /// Without submaps the atlas has no graph to speak of, and this keeps one of its own.
  explicit ErrorBudget(bool has_submaps) : has_submaps_(has_submaps) {}

  void add(const MarginalisedInterval& marginalised, const MapUpdate& update);
  /// For the poses of a saved map.
  void add_saved(double local_m) { saved_local_m_ = std::max(saved_local_m_, local_m); }

  /// Of the recording's poses, and of the saved maps' unless those are read-only.
  [[nodiscard]] ExpectedError expected(const loops::Atlas& atlas) const;

 private:
  void extend_own_graph(const MapUpdate& update, bool begins_segment);

  bool has_submaps_;
  double local_m2_s_ = 0;
  double tracked_s_ = 0;
  double until_s_ = 0;
  double saved_local_m_ = 0;
  double cov_ = 0, noise_ = 0;  // TEMP

  /// A node for each new place. The rig tracks against the nearest, whenever that was mapped.
  loops::DeformationGraph own_graph_;
  std::vector<loops::Station> own_stations_;
  Matrix3 slip_m2_ = Matrix3::Zero();  ///< As of the last node.
  Matrix6 gaps_ = Matrix6::Zero();     ///< Since then.
};

}  // namespace lissom
