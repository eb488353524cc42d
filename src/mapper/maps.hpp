#pragma once

#include <optional>
#include <span>
#include <vector>

#include "common/remarks.hpp"
#include "loops/conflicts.hpp"
#include "loops/loop_closing.hpp"
#include "mapper/degeneracy_smoother.hpp"
#include "mapper/dense_fusion.hpp"
#include "mapper/edit_log.hpp"
#include "mapper/error_budget.hpp"
#include "mapper/inertial_check.hpp"
#include "mapper/loaded_maps.hpp"
#include "mapper/placed_view_check.hpp"
#include "mapper/pose_hints.hpp"
#include "mapper/survey_log.hpp"
#include "mapper/trajectory_log.hpp"
#include "mapper/weak_stretch_log.hpp"
#include "survey/surveyor.hpp"
#include "tracking/odometry_noise.hpp"

namespace lissom {

/// The state of the SLAM system, outside the sliding window. slam_step() builds it, and MapResult
/// reads it.
class Maps {
 public:
  /// Starts from the saved maps, if there are any. The first gives the world frame.
  /// With a checkpoint, transfer() must follow.
  Maps(const Settings& settings, LoopMode mode, std::span<const PriorMap> priors = {},
       const std::filesystem::path& checkpoint = {});

  /// Whether nothing is under way that a checkpoint could not hold.
  [[nodiscard]] bool can_be_resumed() const;
  /// What a checkpoint holds besides a saved map.
  void transfer(Tape& tape);

  /// The stamp of time zero. It is set once, before any interval is added.
  void set_origin(std::int64_t stamp_ns);
  [[nodiscard]] std::optional<std::int64_t> origin_ns() const { return origin_ns_; }
  /// New ones, from the user.
  void add_edits(std::vector<Edit> all);
  /// Call when the edit log has new edits, for loop closing to keep to them.
  void follow_edits();

  /// The result lasts until the next call.
  MapUpdate fuse_into_sparse(const MarginalisedInterval& interval);
  [[nodiscard]] double sparse_fusion_s() const { return sparse_fusion_s_; }
  void apply_to_dense(std::vector<SubmapChanges> changes);
  /// Which loops and overlaps the last pass looks for.
  enum class LastPass {
    kNone,
    kNew,  ///< Those between map segments, and those of the new recording.
    kAll,
  };
  /// Makes the last pass, applies the new edits, and ties the map by its survey. Only the first
  /// call does anything.
  void conclude(LastPass last_pass);
  /// That, and then ends the dense map.
  void finish(LastPass last_pass = LastPass::kNew);
  /// Nothing before conclude(), or without a survey.
  [[nodiscard]] const std::optional<survey::Tied>& tied() const { return tied_; }
  [[nodiscard]] double last_pass_s() const { return last_pass_s_; }
  [[nodiscard]] bool is_finished() const { return is_finished_; }
  [[nodiscard]] ExpectedError expected_error() const;
  void note_calibration() { error_budget_.note_calibration(); }
  /// After finish(), for a trajectory of whose error more is known.
  void replace_expected_error(double error_m);
  /// Without an IMU, which way is up in the finished map, if its floors and walls show that.
  [[nodiscard]] const std::optional<Vector3>& level_up() const { return level_up_; }
  /// Where the finished map contradicts itself.
  [[nodiscard]] const std::vector<loops::Conflict>& conflicts() const { return conflicts_; }

  std::shared_ptr<Overflow> overflow;
  SparseMap sparse;
  LoopClosing loops;
  LoadedMaps loaded;
  EditLog edits;
  SurveyLog survey;
  DegeneracySmoother smoother;
  TrajectoryLog trajectory;
  WeakStretchLog weak_stretches;
  InertialCheck inertial_check;
  PlacedViewCheck placed_view;
  PoseHints hints{Pose()};
  Remarks given;                       ///< Of the recording, or by the command.
  std::vector<ResultFinding> earlier;  ///< To be quoted, besides those of the saved maps.
  Remarks tracked;                     ///< By the tracker, as of the last time that it was asked.
  std::optional<DenseFusion> dense;    ///< After the others, as its jobs may use them.

 private:
  void level();
  void tie(bool may_close_loops);
  void check_against_itself();

  bool may_level_;
  std::optional<Vector3> level_up_;
  std::optional<std::int64_t> origin_ns_;
  std::vector<Observation> observations_;
  OdometryNoiseModel odometry_noise_;
  ErrorBudget error_budget_;
  std::optional<ExpectedError> final_error_;
  std::vector<loops::Conflict> conflicts_;
  double sparse_fusion_s_ = 0;
  double last_pass_s_ = 0;
  std::optional<survey::Tied> tied_;
  bool is_concluded_ = false;
  bool is_finished_ = false;
};

}  // namespace lissom
