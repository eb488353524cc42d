#include "adjustment/batch_problem.hpp"

#include <algorithm>

namespace lissom::adjustment {

StateLayout BatchProblem::layout() const {
  std::vector<Block> of_each_knot(Knot::kBlocks.begin(), Knot::kBlocks.end());
  std::vector<Block> shared;
  for (const Block block : motion->shared_blocks()) {
    shared.push_back(block);
    if (block == Block::kGyroBias || block == Block::kAccelBias) of_each_knot.push_back(block);
  }
  shared.push_back(Block::kLidarIntrinsics);
  if (motion->is_inertial()) shared.push_back(Block::kImuScales);
  return {of_each_knot, shared, static_cast<int>(knots.size())};
}

InertialState BatchProblem::inertial_at(int knot) const {
  InertialState state = inertial;
  state.gyro_bias_rad_s += bias_drifts[knot].head<3>();
  state.accel_bias_m_s2 += bias_drifts[knot].tail<3>();
  return state;
}

std::optional<int> BatchProblem::interval_ending_at(double time_s) const {
  const auto end = std::ranges::lower_bound(knots, time_s, {}, &Knot::time_s);
  if (end == knots.begin() || end == knots.end() || end->time_s != time_s) return {};
  const auto interval = static_cast<int>(end - knots.begin()) - 1;
  return intervals[interval].is_gap ? std::nullopt : std::optional(interval);
}

void BatchProblem::visit_states(int interval,
                                const std::function<void(const FactorStates&)>& visit) const {
  int count = 2;
  while (count < motion->knots_per_factor() && interval + count - 1 < size() &&
         !intervals[interval + count - 1].is_gap) {
    ++count;
  }
  thread_local IntervalMotion traced;  // It keeps its memory.
  const InertialState at_begin = inertial_at(interval);
  motion->trace(knots[interval], knots[interval + 1], at_begin, traced);
  visit({std::span(knots).subspan(interval, count), at_begin, inertial_at(interval + 1), traced});
}

std::vector<Centroid> BatchProblem::corrected_centroids(int interval) const {
  std::vector<Centroid> centroids = intervals[interval].centroids;
  const std::vector<LaserTag>& tags = intervals[interval].tags;
  const LaserTag mixed{static_cast<float>(intrinsics.usual_intensity()), UINT8_MAX};
  for (std::size_t i = 0; i < centroids.size(); ++i) {
    if (centroids[i].lidar != 0) continue;  // Its own were applied before the merge.
    const auto [intensity, laser] = tags.empty() ? mixed : tags[i];
    centroids[i].position = intrinsics.corrected({centroids[i].position, 0, intensity, laser});
  }
  return centroids;
}

void BatchProblem::observe(int interval, std::vector<Observation>& observations) const {
  observations.clear();
  if (intervals[interval].centroids.empty()) return;
  visit_states(interval, [&](const FactorStates& states) {
    for (const Centroid& centroid : corrected_centroids(interval)) {
      observations.push_back(observation_of(centroid, states.motion.trajectory));
    }
  });
}

void BatchProblem::retract(const StateVector& step) {
  for (int i = 0; i <= size(); ++i) {
    knots[i].retract(step, i);
    bias_drifts[i].head<3>() += step.get<Block::kGyroBias>(i);
    bias_drifts[i].tail<3>() += step.get<Block::kAccelBias>(i);
  }
  inertial.retract(step);
  intrinsics = LidarIntrinsics(intrinsics.values() + step.get<Block::kLidarIntrinsics>(),
                               intrinsics.lasers(), intrinsics.usual_intensity());
}

BatchInterval& BatchProblem::append(const Knot& begin, const Knot& end, bool is_continuous) {
  if (!is_continuous) {
    if (size() > 0) intervals.emplace_back().is_gap = true;
    knots.push_back(begin);
  }
  knots.push_back(end);
  return intervals.emplace_back();
}

void BatchProblem::prepare() {
  bias_drifts.assign(knots.size(), Vector6::Zero());
  if (imu->empty()) inertial = {};
  motion = make_motion_model(imu->empty() ? nullptr : imu.get());
  motion->learn_imu_scales();
  if (is_slow_scanner) motion->allow_for_slow_scanner(false);
  intrinsics = belief.lidar();
}

}  // namespace lissom::adjustment
