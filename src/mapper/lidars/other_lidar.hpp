#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "common/remarks.hpp"
#include "mapper/lidars/mount_registration.hpp"
#include "mapper/self_calibration.hpp"
#include "sensors/lidar_calibration.hpp"

namespace lissom::lidars {

/// One of a rig's LiDARs after the first. It learns that one's mount and intrinsics beside the
/// tracker, and holds its sweeps back until the mount is sure.
class OtherLidar {
 public:
  /// The tracker outlives this.
  OtherLidar(std::size_t index, RigLidar given, const Settings& settings,
             LocalMapping& local_mapping);

  /// Corrects the sweep, and puts it on the first LiDAR's clock. Returns the LiDAR's pose, or
  /// nothing if the sweep cannot be used yet.
  std::optional<Pose> correct(TimedSweep& sweep);
  void add(const MarginalisedInterval& marginalised);
  /// Waits for what is under way, and makes a last attempt if the mount is still unknown.
  void finish();
  void run_in_real_time();

  /// Whether later stretches will change little.
  [[nodiscard]] bool has_settled() const;
  /// Before anything is added: starts from what another has learnt of the same recording.
  void take_over(const OtherLidar& other);
  void transfer(Tape& tape) { tape(known_, calibration); }

  [[nodiscard]] LidarCalibration result() const;
  void tell(Remarks& remarks) const;

  SelfCalibration calibration;

 private:
  struct Known {
    std::optional<MountBelief> belief;
    double intensity_gain = 1;
    int attempts = 0;  ///< To find the mount.
    int refinements = 0;
    double next_from_s = 0;  ///< When the next stretch may begin, or the next attempt be made.
    bool is_planar = false;
    bool has_slipped = false;  ///< A stretch has contradicted the mount.
  };
  struct Job {
    MountStretch stretch;
    double due_s = 0;
    std::optional<MountBelief> found;
    std::atomic<bool> is_done = false;
  };
  struct MeanIntensity {
    double sum = 0;
    double count = 0;

    void add(const std::vector<LidarReturn>& returns, std::size_t lidar);
  };

  void sample(const MarginalisedInterval& marginalised);
  void forget_before(double time_s);
  void start_job();
  void take_result();

  std::size_t index_;
  RigLidar given_;
  const LocalMapping& local_mapping_;
  Known known_;
  MountStretch stretch_;
  double sampled_s_ = 0;
  double latest_s_ = -HUGE_VAL;
  double tracked_s_ = 0;
  double silent_s_ = 0;  ///< In all, while the rig was tracked.
  std::optional<double> first_used_s_;
  MeanIntensity own_intensity_;
  MeanIntensity first_intensity_;
  bool may_wait_ = true;
  std::unique_ptr<Job> job_;
  WorkQueue queue_{1};  ///< Last, so that it stops first.
};

}  // namespace lissom::lidars
