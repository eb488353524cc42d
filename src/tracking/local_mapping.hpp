#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "common/tape.hpp"
#include "tracking/extrinsics_check.hpp"
#include "tracking/ride.hpp"
#include "tracking/skew_check.hpp"
#include "tracking/slicer.hpp"
#include "tracking/tracker.hpp"

namespace lissom {

/// A time without tracking.
struct TrackingOutage {
  TrackingFailure cause = TrackingFailure::kNone;
  std::optional<double> from_s;  ///< Nothing when tracking had not started.
  std::optional<double> to_s;    ///< Nothing while it lasts.
};

/// What one step of tracking hands to mapping.
struct WindowOutput {
  std::vector<MarginalisedInterval> intervals;
  bool ends_window = false;   ///< Whatever follows is from a new window.
  bool ends_segment = false;  ///< Tracking has failed too, and what follows needs an empty map.
};

/// The odometry, which the paper calls local mapping: sweeps and IMU readings in, marginalised
/// intervals out. It holds sweeps back until the extrinsics are checked, slices them, and runs a
/// Tracker on the slices. It starts a new one if the check changes the extrinsics or the time
/// offset, after a ride, or if tracking fails.
class LocalMapping {
 public:
  /// The map outlives this.
  LocalMapping(const SparseMap& map, const Rig& rig, const ImuSpecification& imu = {});

  /// For sweeps that are known to be distorted as their points' times say.
  void trust_point_times() { skew_.reset(); }

  /// For a rig that waits for its pose. Sweeps are then tracked while the extrinsics are being
  /// checked, and an IMU that has fallen silent is not waited for.
  void run_in_real_time() { is_real_time_ = true; }

  /// For the slices to come. See Slice::slant_m.
  void set_slant(double slant_m) { slant_m_ = static_cast<float>(slant_m); }
  /// Before anything is added. A change would upset the biases that the window has learnt.
  void set_imu_scales(const BlockVector<Block::kImuScales>& scales) { imu_scales_ = scales; }

  void add(double time_s, const ImuReading& reading);
  /// No later than the sweeps of its time, or else it counts for less.
  void add_wheels(double time_s, const Pose& odom_from_base);
  /// Before the window has passed that time.
  void add(double time_s, std::shared_ptr<const Factor> factor);
  /// After either of these two, call next() until it gives nothing.
  void add(TimedSweep sweep);
  void finish();
  /// Ends the map segment, as if tracking had failed.
  void give_up(TrackingFailure cause) {
    if (tracker_) tracker_->fail(cause);
  }
  /// Tracks one slice. Its intervals must be fused into the map before the next call.
  std::optional<WindowOutput> next();

  /// The best guess for a time at or shortly after the latest sweep. Nothing while not tracking.
  /// In real time, its covariance is against the first pose.
  [[nodiscard]] std::optional<PropagatedState> propagate(double time_s) const;

  /// Whether another could go on from the last interval, and lose nothing but the window.
  [[nodiscard]] bool can_be_resumed() const;
  /// One that reads is then fed from the recording's start. It checks the extrinsics as the first
  /// did, and passes over the sweeps that were tracked.
  void transfer(Tape& tape);
  /// The end of what a checkpoint has, until tracking has gone on from there.
  [[nodiscard]] std::optional<double> skipping_until_s() const;

  [[nodiscard]] const std::vector<TrackingOutage>& outages() const { return outages_; }
  [[nodiscard]] bool is_lost() const { return !outages_.empty() && !outages_.back().to_s; }
  [[nodiscard]] const std::vector<Ride>& rides() const { return rides_; }
  /// From which sweep's stamp on the points' times are ignored, if they turned out to be void.
  [[nodiscard]] std::optional<double> instant_from_s() const { return instant_from_s_; }
  [[nodiscard]] std::size_t lines_before_imu() const { return lines_before_imu_; }
  [[nodiscard]] std::size_t overlapping_returns() const {
    return overlapping_returns_ + (slicer_ ? slicer_->overlapping_returns() : 0);
  }
  /// Nothing without an IMU.
  [[nodiscard]] const std::optional<ExtrinsicsCheck>& extrinsics() const { return extrinsics_; }
  [[nodiscard]] double stamp_correction_s() const {
    return extrinsics_ ? extrinsics_->stamp_correction_s() : 0;
  }
  /// Null without wheel odometry.
  [[nodiscard]] const WheelCalibration* wheels() const {
    return wheels_->log.empty() ? nullptr : &wheels_->calibration;
  }
  [[nodiscard]] double busy_s() const { return busy_s_; }

 private:
  [[nodiscard]] bool is_checking() const;
  void check_extrinsics(bool is_last);
  void check_skew(double speed_m_s, double rate_rad_s);
  void skip_tracked_sweeps();
  void slice_held_sweeps();
  std::optional<Slice> next_slice();
  [[nodiscard]] bool is_line_before_imu() const;
  void start_slicer();
  void close_slicer();
  [[nodiscard]] InitialState initial_state_at(double time_s) const;
  /// `is_last` says that the tracker has finished.
  WindowOutput record(std::vector<MarginalisedInterval> intervals, bool is_last);
  void note_progress(const MarginalisedInterval& marginalised);
  void end_ride(const Ride& ride, std::vector<Slice> later);
  void note_drift(const MarginalisedInterval& marginalised);

  const SparseMap& map_;
  ImuLog imu_;
  TimedFactors factors_;
  std::shared_ptr<WheelFactor> wheels_;
  float slant_m_ = 0;
  BlockVector<Block::kImuScales> imu_scales_ = decltype(imu_scales_)::Zero();
  bool is_real_time_ = false;
  bool is_finished_ = false;

  std::optional<ExtrinsicsCheck> extrinsics_;
  std::optional<SkewCheck> skew_{std::in_place};
  std::optional<double> instant_from_s_;
  std::deque<TimedSweep> held_;
  std::deque<TimedSweep> copies_;  ///< In real time, the check gets these in place of those held.
  double held_from_s_ = 0;         ///< Later sweeps wait for the check.

  // These three last until the check changes what is believed of the IMU.
  std::optional<ImuPrior> imu_prior_;  ///< Nothing if it is not used.
  std::unique_ptr<MotionModel> motion_;
  std::optional<Slicer> slicer_;
  bool is_closing_ = false;  ///< The slicer's last slices are being tracked.

  std::optional<Tracker> tracker_;
  std::deque<Slice> retracked_;  ///< They come before those of the slicer.
  RideFollower ride_follower_{imu_};
  std::vector<Ride> rides_;
  InitialState left_off_;                  ///< For the next tracker.
  std::optional<InertialState> inertial_;  ///< At that knot.
  std::vector<TrackingOutage> outages_;
  bool left_off_in_view_ = false;  ///< At that knot, the returns held the position every way.
  FrameCovariance frame_covariance_ = FrameCovariance::Zero();
  bool is_skipping_ = false;

  DriftCovariance drift_;
  Matrix6 drifted_ = Matrix6::Zero();  ///< What the map adds to a propagated covariance.
  std::size_t lines_before_imu_ = 0;
  std::size_t overlapping_returns_ = 0;  ///< Of earlier slicers.
  double busy_s_ = 0;
};

}  // namespace lissom
