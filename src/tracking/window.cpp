#include "tracking/window.hpp"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>

#include "tracking/extrusion.hpp"

namespace lissom {
namespace {

/// More returns for each centroid would hardly make it better, so tracking skips them.
constexpr std::size_t kEnoughReturns = 10;
constexpr std::size_t kMaxStride = 8;

}  // namespace

void Window::append(Slice slice, double cell_size_m) {
  knots_.push_back(motion_.predict(knots_, inertial_, slice.end_s));
  intervals_.emplace_back().slice = std::move(slice);
  trace(size() - 1);
  pending_cells_m_.push_back(cell_size_m);
}

void Window::downsample() {
  const std::size_t count = pending_cells_m_.size();
  const std::size_t first = intervals_.size() - count;
  tbb::parallel_for(std::size_t{0}, count, [&](std::size_t i) {
    thread_local CentroidFinder finder;  // Its tables stay in that thread's cache.
    Interval& one = intervals_[first + i];
    const std::size_t stride =
        usual_centroids_ == 0 ? 1 : one.slice.returns.size() / (kEnoughReturns * usual_centroids_);
    one.centroids =
        finder.find(one.slice, one.motion.trajectory,
                    {pending_cells_m_[i], std::clamp<std::size_t>(stride, 1, kMaxStride),
                     downsampled_ + static_cast<std::uint32_t>(i) + 1});
    one.is_planar = extrude_if_planar(one.centroids, one.slice.mounts);
  });
  usual_centroids_ = 0;
  for (std::size_t i = first; i < intervals_.size(); ++i) {
    const std::size_t before = times_.size();
    for (const Centroid& centroid : intervals_[i].centroids)
      times_.push_back({static_cast<int>(i), centroid.fraction});
    observations_.resize(times_.size());
    deskew(static_cast<int>(i), before);
    usual_centroids_ = std::max(usual_centroids_, intervals_[i].centroids.size());
  }
  downsampled_ += static_cast<std::uint32_t>(count);
  pending_cells_m_.clear();
}

void Window::correct_slant(std::span<const PlaneMatch> matches) {
  const auto is_due = [](const Interval& one) {
    return one.has_slant_error && one.slice.slant_m != 0 && !one.is_planar;
  };
  if (std::ranges::none_of(intervals_, is_due)) return;
  std::vector<std::size_t> firsts{0};
  for (const Interval& one : intervals_) firsts.push_back(firsts.back() + one.centroids.size());
  for (const PlaneMatch& match : matches) {
    if (!match.plane.column_axis.isZero()) continue;
    const Vector3f normal = match.plane.normal.cast<float>();
    for (const std::uint32_t member : match.members) {
      const auto [index, fraction] = times_[member];
      Interval& one = intervals_[index];
      if (!is_due(one)) continue;
      Observation& observation = observations_[member];
      const float cosine = -normal.dot(observation.beam) / observation.beam.norm();
      observation.position -= (one.slice.slant_m * (1 - cosine) * normal).cast<double>();
      const IntervalTrajectory& trajectory = one.motion.trajectory;
      one.centroids[member - firsts[index]].position = trajectory.undo_deskew(
          (observation.position - trajectory.origin()).cast<float>(), fraction);
    }
  }
  for (Interval& one : intervals_) one.has_slant_error = false;
}

void Window::retract(const StateVector& step) {
  inertial_.retract(step);
  for (int i = 0; i <= size(); ++i) knots_[i].retract(step, i);
  // No centroid comes or goes, so each interval's observations keep their places.
  tbb::parallel_for(0, size(), [&](int i) {
    trace(i);
    deskew(i, observations(0, i).size());
  });
}

std::vector<Interval> Window::pop(int count) {
  const std::ptrdiff_t gone = std::ssize(observations(0, count));
  observations_.erase(observations_.begin(), observations_.begin() + gone);
  times_.erase(times_.begin(), times_.begin() + gone);
  for (TimeIndex& time : times_) time.interval -= count;
  std::vector<Interval> oldest(std::move_iterator(intervals_.begin()),
                               std::move_iterator(intervals_.begin() + count));
  intervals_.erase(intervals_.begin(), intervals_.begin() + count);
  knots_.erase(knots_.begin(), knots_.begin() + count);
  return oldest;
}

FactorStates Window::states_of(int interval) const {
  const int count = std::min(motion_.knots_per_factor(), size() + 1 - interval);
  return {knots().subspan(interval, count), inertial_, inertial_, intervals_[interval].motion};
}

std::span<const Observation> Window::observations(int begin, int end) const {
  const auto first_of = [this](int interval) {
    return observations_.begin() +
           (std::ranges::lower_bound(times_, interval, {}, &TimeIndex::interval) - times_.begin());
  };
  return {first_of(begin), first_of(end)};
}

double Window::time_of(const TimeIndex& time) const {
  const Slice& slice = intervals_[time.interval].slice;
  return std::lerp(slice.begin_s, slice.end_s, double{time.fraction});
}

double Window::mean_time_s(int begin, int end) const {
  const std::span<const TimeIndex> chosen =
      times().subspan(observations(0, begin).size(), observations(begin, end).size());
  double sum_s = 0;
  for (const TimeIndex& time : chosen) sum_s += time_of(time);
  return sum_s / static_cast<double>(chosen.size());
}

int Window::first_of_newest(int with_returns) const {
  int first = size();
  while (first > 0 && with_returns > 0) {
    if (!intervals_[--first].centroids.empty()) --with_returns;
  }
  return first;
}

bool Window::is_measured_from(int first) const {
  return motion_.is_inertial() &&
         std::all_of(intervals_.begin() + first, intervals_.end(),
                     [](const Interval& one) { return !one.motion.imu_noise.has_dropout; });
}

void Window::trace(int index) {
  motion_.trace(knots_[index], knots_[index + 1], inertial_, intervals_[index].motion);
}

void Window::deskew(int index, std::size_t first) {
  const Interval& interval = intervals_[index];
  Observation* placed = observations_.data() + first;
  for (const Centroid& centroid : interval.centroids)
    *placed++ = observation_of(centroid, interval.motion.trajectory);
}

}  // namespace lissom
