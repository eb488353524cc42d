#pragma once

#include <deque>
#include <optional>

#include "tracking/motion_alignment.hpp"
#include "tracking/trial.hpp"

namespace lissom {

/// Finds the extrinsics and the time offset between LiDAR and IMU, or checks the given ones, as
/// soon as the rig has rotated enough. It tracks a few seconds by LiDAR alone, and aligns the IMU's
/// readings with that motion. Where none fits, it tracks them with the IMU too, to see which of the
/// two is wrong.
class ExtrinsicsCheck {
 public:
  /// How long sweeps should be held back, so that they are tracked with the outcome.
  static constexpr double kHoldS = 6;

  enum class Outcome { kPending, kConfirmed, kFound, kInconclusive, kContradicted };

  explicit ExtrinsicsCheck(const Rig& rig);

  /// `held` are the latest sweeps. With `is_last`, no more motion will come.
  void examine(const std::deque<TimedSweep>& held, const ImuLog& imu, bool is_last);

  [[nodiscard]] Outcome outcome() const { return outcome_; }
  [[nodiscard]] const std::optional<Pose>& given() const { return given_; }
  /// The best knowledge so far; nothing while the IMU cannot be used.
  [[nodiscard]] const std::optional<ImuPrior>& prior() const { return prior_; }
  /// What to add to the sweeps' stamps, if the IMU has shown that they mark the sweeps' ends.
  [[nodiscard]] double stamp_correction_s() const { return stamp_correction_s_; }
  /// If the IMU's readings are mirrored. The prior is for the mended ones.
  [[nodiscard]] const std::optional<ImuAxes>& mended_axes() const { return mended_axes_; }
  /// If it is contradicted: when, and each sensor's mean rate of turn then.
  struct Disagreement {
    double from_s = 0;
    double to_s = 0;
    double lidar_rad_s = 0;
    double imu_rad_s = 0;
  };
  [[nodiscard]] const Disagreement& disagreement() const { return disagreement_; }
  [[nodiscard]] bool is_unconfirmed_guess() const {
    return is_guessed_ && outcome_ != Outcome::kConfirmed && outcome_ != Outcome::kFound;
  }

 private:
  void accept(MotionAlignment found);
  /// Whether the IMU spoils a track that is good without it. It is then given up.
  bool is_refuted(const std::deque<TimedSweep>& held, const ImuLog& imu, const Trial& by_lidar,
                  TrialOptions options);

  std::optional<Pose> given_;
  bool is_guessed_;
  double sweep_length_s_;  ///< Rig::sweep_doubt_s.
  double stamp_correction_s_ = 0;
  std::optional<ImuPrior> prior_;
  std::optional<ImuAxes> mended_axes_;
  Disagreement disagreement_;
  Outcome outcome_ = Outcome::kPending;
  bool has_tried_to_confirm_ = false;
  bool has_watched_still_imu_ = false;
  int attempts_ = 0;
  double next_attempt_s_ = 0;
};

}  // namespace lissom
