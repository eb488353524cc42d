#pragma once

#include <deque>
#include <span>
#include <vector>

#include "estimation/motion_model.hpp"
#include "tracking/centroids.hpp"
#include "tracking/plane_matcher.hpp"
#include "tracking/slicer.hpp"

namespace lissom {

/// The time between two knots, and what was measured in it.
struct Interval {
  Slice slice;
  std::vector<Centroid> centroids;
  IntervalMotion motion;
  bool is_planar = false;  ///< The centroids are an extrusion of what was measured.
  bool has_slant_error = true;
};

/// The sliding window: the stretch of trajectory that can still be revised. Interval i joins knots
/// i and i + 1.
class Window {
 public:
  /// The motion model outlives the window.
  Window(const Knot& first, const InertialState& inertial, const MotionModel& motion)
      : knots_{first}, inertial_(inertial), motion_(motion) {}

  /// Extends the trajectory over the slice, as the motion model predicts it.
  void append(Slice slice, double cell_size_m);
  /// Finds and deskews the centroids of the intervals appended since the last call, side by side.
  void downsample();
  /// Takes the slant's error out of those centroids that have found their first plane.
  void correct_slant(std::span<const PlaneMatch> matches);
  /// Moves the states by a step, and deskews the centroids again.
  void retract(const StateVector& step);
  /// Removes the oldest intervals, and their first knots.
  std::vector<Interval> pop(int count);

  [[nodiscard]] int size() const { return static_cast<int>(intervals_.size()); }
  [[nodiscard]] StateLayout layout() const {
    return {Knot::kBlocks, motion_.shared_blocks(), size() + 1};
  }
  [[nodiscard]] const MotionModel& motion() const { return motion_; }
  /// Whether an IMU has measured all the motion from this interval on.
  [[nodiscard]] bool is_measured_from(int first) const;
  [[nodiscard]] const Knot& knot(int index) const { return knots_[index]; }
  [[nodiscard]] std::span<const Knot> knots() const { return knots_; }
  [[nodiscard]] const Interval& interval(int index) const { return intervals_[index]; }
  [[nodiscard]] const InertialState& inertial() const { return inertial_; }
  [[nodiscard]] FactorStates states_of(int interval) const;

  /// The centroids of intervals `begin` to before `end`, deskewed with the present trajectory.
  [[nodiscard]] std::span<const Observation> observations(int begin, int end) const;
  /// One for each of observations(0, size()).
  [[nodiscard]] std::span<const TimeIndex> times() const { return times_; }
  [[nodiscard]] double time_of(const TimeIndex& time) const;
  /// Of the observations of those intervals. There must be one.
  [[nodiscard]] double mean_time_s(int begin, int end) const;
  /// The interval from which so many of the newest have returns, or 0.
  [[nodiscard]] int first_of_newest(int with_returns) const;

 private:
  void trace(int index);
  /// Its observations begin at `first`.
  void deskew(int index, std::size_t first);

  std::vector<Knot> knots_;
  std::deque<Interval> intervals_;
  InertialState inertial_;
  const MotionModel& motion_;
  std::vector<double> pending_cells_m_;  ///< For each of the intervals that await downsample().
  std::uint32_t downsampled_ = 0;
  std::size_t usual_centroids_ = 0;
  std::vector<Observation> observations_;
  std::vector<TimeIndex> times_;
};

}  // namespace lissom
