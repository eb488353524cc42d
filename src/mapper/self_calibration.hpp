#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <optional>

#include "adjustment/batch_problem.hpp"
#include "mapper/work_queue.hpp"
#include "sensors/laser_finder.hpp"
#include "settings/settings.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom {

/// Learns the intrinsics while tracking goes on (docs/calibration.md). It samples stretches of some
/// seconds of motion, adjusts each as a bundle beside the tracker, and adds up their evidence.
class SelfCalibration {
 public:
  /// The tracker outlives this. It is told only what is learnt of the first LiDAR.
  SelfCalibration(const Settings& settings, LocalMapping& local_mapping, std::size_t lidar = 0);

  /// Labels the returns with their lasers, and corrects them as is now known.
  void correct(TimedSweep& sweep);
  void add(double time_s, const ImuReading& reading);
  void add(const MarginalisedInterval& marginalised);
  /// Waits for what is under way. If the start will be mapped again, all that was sampled is used.
  void finish();
  /// From now on a result is taken when it is ready, and not waited for at a set time.
  void run_in_real_time() { may_wait_ = !queue_.never_wait(); }

  [[nodiscard]] const Intrinsics& intrinsics() const { return intrinsics_; }
  /// Whether what was mapped before the first result is notably blurred.
  [[nodiscard]] bool began_wrong() const { return progress_.began_wrong; }
  /// Whether later stretches will change little.
  [[nodiscard]] bool has_settled() const;
  /// Whether it has judged the scanner, and has settled if that needs correcting.
  [[nodiscard]] bool is_known() const {
    return !learns_ || (progress_.stretches > 0 && (!began_wrong() || has_settled()));
  }
  /// Before anything is added: starts from what another has learnt of the same recording.
  void take_over(const SelfCalibration& other);
  void transfer(Tape& tape);
  /// After finish(). All that the other did before take_over() counts.
  [[nodiscard]] double busy_s() const { return other_busy_s_ + queue_.busy_s(); }

 private:
  struct Progress {
    int stretches = 0;       ///< That have been adjusted.
    double next_from_s = 0;  ///< When the next may begin.
    bool began_wrong = false;
    bool was_wrong = false;  ///< Some stretch has called for a notable correction.
  };
  /// A stretch that is being adjusted.
  struct Job {
    adjustment::BatchProblem problem;
    double due_s = 0;
    std::optional<Intrinsics> found;
    std::atomic<bool> is_done = false;
  };

  void add_own(const MarginalisedInterval& marginalised);
  void sample(const MarginalisedInterval& marginalised);
  void start_job();
  void take_result();
  void apply(Intrinsics found);

  LocalMapping& local_mapping_;
  std::size_t lidar_;
  bool learns_;
  bool may_wait_ = true;
  double other_busy_s_ = 0;
  ImuSpecification imu_specification_;
  LaserFinder lasers_;
  adjustment::IntrinsicsBelief belief_;
  Progress progress_;
  Intrinsics intrinsics_;
  LidarIntrinsics applied_;
  LidarIntrinsics applied_before_;  ///< To the sweeps until `changed_s_`.
  double changed_s_ = -HUGE_VAL;
  double latest_s_ = -HUGE_VAL;

  std::deque<std::pair<double, ImuReading>> readings_;
  adjustment::BatchProblem stretch_;
  double sampled_s_ = 0;
  bool uses_imu_ = false;
  std::unique_ptr<Job> job_;
  WorkQueue queue_{1};  ///< Last, so that it stops first.
};

}  // namespace lissom
