#pragma once

#include <deque>
#include <vector>

#include "mapper/lidars/other_lidar.hpp"
#include "tracking/sweep_merger.hpp"

namespace lissom {

/// All LiDARs of a rig, as one calibrated scanner for the tracker (docs/robots.md).
class RigLidars {
 public:
  /// The tracker outlives this. Throws UsageError for too many, or for settings that fit others.
  RigLidars(const Settings& settings, const Rig& rig, LocalMapping& local_mapping);

  /// Its returns say which LiDAR it is of.
  void add(TimedSweep sweep);
  void add(double time_s, const ImuReading& reading);
  void add(const MarginalisedInterval& marginalised);
  /// Hands the tracker what is still held.
  void flush();
  void finish();
  void run_in_real_time();

  [[nodiscard]] bool has_several() const { return !others_.empty(); }
  /// Whether what has been mapped so far is notably blurred, or lacks a LiDAR.
  [[nodiscard]] bool began_wrong() const;
  /// Whether later stretches will change little.
  [[nodiscard]] bool has_settled() const;
  /// Before anything is added: starts from what another has learnt of the same recording.
  void take_over(const RigLidars& other);
  void transfer(Tape& tape);

  [[nodiscard]] std::vector<LidarCalibration> results() const;
  void tell(Remarks& remarks) const;

  SelfCalibration first;

 private:
  void hand_over();

  LocalMapping& local_mapping_;
  std::string first_name_;
  std::deque<lidars::OtherLidar> others_;
  SweepMerger merger_;
  bool has_unlisted_ = false;
  bool has_taken_over_ = false;
  double moving_s_ = 0;
  double first_until_s_ = 0;
  double first_silent_s_ = 0;  ///< In all, while another stood in.
};

}  // namespace lissom
