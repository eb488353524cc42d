#pragma once

#include <vector>

#include "common/judgement.hpp"
#include "common/tape.hpp"
#include "loops/atlas.hpp"
#include "loops/expected_drift.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// What a trajectory's error is expected to be, as RMS values.
struct ExpectedError {
  ErrorSources sources;
  double drift_m = 0;   ///< Of the surfaces against each other.
  double extent_m = 0;  ///< The diagonal of the trajectory's bounding box.
  /// What the graph's factors were weighed with, and the share of their errors that is typical.
  double drift_scale = 1;
  double sigma_share = 1;

  [[nodiscard]] double total_m() const { return std::hypot(sources.local_m, drift_m); }
};

/// Gathers what the expected error is made of (docs/trust.md).
class ErrorBudget {
 public:
  /// Without submaps the atlas has no graph to speak of, and this keeps one of its own.
  explicit ErrorBudget(bool has_submaps) : has_submaps_(has_submaps) {}

  void add(const MarginalisedInterval& marginalised, const MapUpdate& update);
  /// The scanner needed correcting, and has been corrected from the recording's start.
  void note_calibration() { is_calibrated_ = true; }
  void add_saved(const ErrorSources& saved);

  /// Of the recording's poses, and of the saved maps' unless those are read-only.
  [[nodiscard]] ExpectedError expected(const loops::Atlas& atlas) const;
  void transfer(Tape& tape) {
    tape(is_calibrated_, local_m2_s_, reckoned_m2_s_, jumps_, jumps_m2_, tracked_s_, until_s_,
         path_m_, noise_m2_, misfit_rad2_m_, unaided_m_, own_graph_, own_stations_, slip_m2_,
         gaps_);
  }

 private:
  [[nodiscard]] ErrorSources sources() const;
  void extend_own_graph(const MapUpdate& update, bool begins_segment);

  bool has_submaps_;
  bool is_calibrated_ = false;
  double local_m2_s_ = 0;
  double reckoned_m2_s_ = 0;  ///< Of the present stretch of dead reckoning.
  double jumps_ = 0;          ///< The sum of their squared chances,
  double jumps_m2_ = 0;       ///< and that of their expected sizes.
  double tracked_s_ = 0;
  double until_s_ = 0;
  ErrorSources saved_;
  // Sums over the path.
  double path_m_ = 0;
  double noise_m2_ = 0;
  double misfit_rad2_m_ = 0;
  double unaided_m_ = 0;

  /// A node for each new place. The rig tracks against the nearest, whenever that was mapped.
  loops::DeformationGraph own_graph_;
  std::vector<loops::Station> own_stations_;
  Matrix3 slip_m2_ = Matrix3::Zero();  ///< As of the last node.
  Matrix6 gaps_ = Matrix6::Zero();     ///< Since then.
};

}  // namespace lissom
