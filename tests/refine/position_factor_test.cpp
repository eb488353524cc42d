#include <gtest/gtest.h>

#include "adjustment/batch_solver.hpp"
#include "estimation/constant_velocity_motion.hpp"
#include "estimation/position_factor.hpp"
#include "refine/problem_builder.hpp"
#include "simulation/simulation.hpp"
#include "support/jacobian_check.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom::refine {
namespace {

using simulation::Simulation;

const Vector3 kAntennaInLidar(0.1, -0.2, 0.4);
constexpr double kDurationS = 13;

/// A walk into a bare corridor, along which the LiDAR cannot tell the position. The parameter says
/// whether there is an IMU.
class PositionFixes : public testing::TestWithParam<bool> {
 protected:
  struct Tracked {
    std::vector<MarginalisedInterval> intervals;
    std::vector<ImuSample> samples;

    [[nodiscard]] std::vector<Knot> knots() const {
      std::vector<Knot> ends;
      ends.reserve(intervals.size());
      for (const MarginalisedInterval& one : intervals) ends.push_back(one.end);
      return ends;
    }
  };

  PositionFixes() {
    const Knot& first = unaided.intervals.front().end;
    map_from_truth = first.map_from_lidar * true_pose(first.time_s).inverse();
  }

  [[nodiscard]] Tracked track(const TimedFactors& factors) const {
    Simulation source = truth;
    SparseMap map;
    LocalMapping local_mapping(map, GetParam() ? source.rig() : Rig());
    for (const auto& [time_s, factor] : factors.within(0, kDurationS)) {
      local_mapping.add(time_s, factor);
    }
    Tracked tracked;
    std::vector<Observation> observations;
    const auto step = [&] {
      while (auto output = local_mapping.next()) {
        for (MarginalisedInterval& one : output->intervals) {
          fuse_into(map, tracked.intervals.emplace_back(std::move(one)), observations);
        }
      }
    };
    while (auto measurement = source.next()) {
      if (auto* sweep = std::get_if<Sweep>(&*measurement)) {
        local_mapping.add({Simulation::time_at(sweep->stamp_ns), std::move(sweep->returns)});
        step();
      } else if (GetParam()) {
        const ImuSample& one = tracked.samples.emplace_back(std::get<ImuSample>(*measurement));
        local_mapping.add(Simulation::time_at(one.stamp_ns), {one.gyro_rad_s, one.accel_m_s2});
      }
    }
    local_mapping.finish();
    step();
    return tracked;
  }

  [[nodiscard]] std::vector<Knot> refine(const TimedFactors& factors) const {
    ProblemBuilder builder({});
    const Replay::Outputs receivers = builder.receivers();
    for (const ImuSample& one : unaided.samples) {
      receivers.imu(Simulation::time_at(one.stamp_ns), {one.gyro_rad_s, one.accel_m_s2});
    }
    for (const MarginalisedInterval& one : unaided.intervals) {
      receivers.interval(
          {one.interval, {one.begin, one.end, one.diagnostics.inertial, !one.begins_segment}});
    }
    BatchProblem problem = builder.finish();
    problem.factors = factors;
    solve(problem, associate(problem, [] {}), [](double /*share*/) {});
    return problem.knots;
  }

  [[nodiscard]] Pose true_pose(double time_s) const {
    return truth.lidar_state(Simulation::stamp_at(time_s)).world_from_body;
  }

  /// Five a second, between the knots.
  [[nodiscard]] TimedFactors fixes() const {
    TimedFactors factors;
    for (int i = 0; i < 5 * kDurationS; ++i) {
      const double time_s = 0.2 * i + 0.13;
      const Vector3 fix = map_from_truth * (true_pose(time_s) * kAntennaInLidar);
      factors.add(time_s, std::make_shared<PositionFactor>(time_s, fix, kAntennaInLidar,
                                                           Vector3::Constant(0.002)));
    }
    return factors;
  }

  [[nodiscard]] double worst_error_m(const std::vector<Knot>& knots) const {
    double worst_m = 0;
    for (const Knot& knot : knots) {
      const Vector3 expected = map_from_truth * true_pose(knot.time_s).translation;
      worst_m = std::max(worst_m, (knot.map_from_lidar.translation - expected).norm());
    }
    EXPECT_GT(knots.back().time_s, kDurationS - 0.2);
    return worst_m;
  }

  const Simulation truth{simulation::bare_corridor(40),
                         {.duration_s = kDurationS,
                          .walk = {.speed_m_s = 2},
                          .scanner = {.firings = 450, .max_range_m = 8}}};
  const Tracked unaided = track({});
  Pose map_from_truth;
};

TEST_P(PositionFixes, HoldTheWindowAlongABareCorridor) {
  EXPECT_LT(worst_error_m(track(fixes()).knots()), 0.1 * worst_error_m(unaided.knots()));
}

TEST_P(PositionFixes, HoldTheBatchAlongABareCorridor) {
  EXPECT_LT(worst_error_m(refine(fixes())), 0.1 * worst_error_m(refine({})));
}

INSTANTIATE_TEST_SUITE_P(WithAndWithoutImu, PositionFixes, testing::Bool());

TEST(PositionFactor, JacobiansMatchFiniteDifferences) {
  const ConstantVelocityMotion model;
  const Quaternion rotation = exp_rotation({0.3, -0.2, 1});
  const FactorBench bench{model, {{1.0, {rotation, {1, 2, 3}}}, {1.1, {rotation, {1.1, 1.9, 3}}}}};
  const PositionFactor factor(1.03, {1, 2, 3}, kAntennaInLidar, {1, 1, 2});
  bench.expect_jacobians_by_knots(lineariser(factor), 1e-5);
}

}  // namespace
}  // namespace lissom::refine
