#pragma once

#include <algorithm>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "estimation/motion_model.hpp"

namespace lissom {

/// Filters and delivery explain this much; more is a difference between two clocks.
constexpr double kMaxUsualTimeOffsetS = 0.13;

/// Of a rig with several LiDARs: the pose of each in the first's frame, by which its returns have
/// been taken there. Null with only one.
using LidarMounts = std::shared_ptr<const std::vector<Pose>>;

/// A sweep, timed in seconds since the first measurement.
struct TimedSweep {
  double stamp_s = 0;
  std::vector<LidarReturn> returns;
  LidarMounts mounts = {};

  /// Takes all returns as seen at the stamp.
  void forget_point_times() {
    for (LidarReturn& echo : returns) echo.offset_s = 0;
  }
};

/// Drops the returns that are out of range, not finite or wildly timed, and returns how many.
std::size_t drop_unusable_returns(std::vector<LidarReturn>& returns, double min_range_m,
                                  double max_range_m);

/// The largest of their offsets, or 0.
float latest_offset_s(const std::vector<LidarReturn>& returns);

/// Calls `visit` with each run of returns that are the first LiDAR's.
template <typename Visit>
void visit_first_lidar(std::span<LidarReturn> returns, const Visit& visit) {
  const auto is_first = [](const LidarReturn& echo) { return echo.lidar == 0; };
  for (auto end = returns.begin(); end != returns.end();) {
    const auto begin = std::find_if(end, returns.end(), is_first);
    end = std::find_if_not(begin, returns.end(), is_first);
    visit(std::span(begin, end));
  }
}

/// The returns between two knots.
struct Slice {
  double begin_s = 0;
  double end_s = 0;
  bool is_instant = false;           ///< Its sweeps carry no point times.
  std::vector<LidarReturn> returns;  ///< Offsets count from begin_s. Empty in a dropout.
  /// See LidarIntrinsics. The returns still have this error, as it depends on their surfaces.
  float slant_m = 0;
  LidarMounts mounts = {};
};

/// Cuts and gathers sweeps of any length into slices that follow each other without gaps, and so
/// decides where the knots are. A sweep of one instant takes the time before it into its own slice.
/// A dropout becomes many empty slices if an IMU can bridge it, and otherwise one.
class Slicer {
 public:
  /// The model, which gives the knots' spacing, outlives this.
  explicit Slicer(const MotionModel& motion) : motion_(motion) {}

  /// Makes the first slice start where another slicer ended.
  void resume_at(double time_s) { open_ = Slice{time_s, time_s, false, {}}; }
  void add(TimedSweep sweep);
  /// No more sweeps will come.
  void finish();

  /// The oldest finished slice, once the IMU has passed it or has fallen silent. With
  /// `is_real_time`, an IMU that is already silent is not waited for again.
  std::optional<Slice> take(double time_offset_s = 0, bool is_real_time = false);
  /// The stamp of the last sweep.
  [[nodiscard]] double latest_s() const { return latest_s_; }
  /// Returns that were dropped because their time had already been sliced.
  [[nodiscard]] std::size_t overlapping_returns() const { return overlapping_returns_; }

 private:
  void flush();
  void close(double end_s);
  void skip_to(double time_s);
  void gather(double stamp_s, double end_s, std::vector<LidarReturn> returns);

  const MotionModel& motion_;
  double spacing_s_ = 0;  ///< At the latest sweep.
  double latest_s_ = 0;
  LidarMounts mounts_;
  bool is_finished_ = false;
  std::optional<Slice> open_;
  std::deque<Slice> ready_;
  std::size_t overlapping_returns_ = 0;
};

}  // namespace lissom
