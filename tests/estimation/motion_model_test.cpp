#include <gtest/gtest.h>

#include "estimation/constant_velocity_motion.hpp"
#include "estimation/inertial_motion.hpp"
#include "geometry/rotation.hpp"
#include "simulation/simulation.hpp"
#include "support/jacobian_check.hpp"

namespace lissom {
namespace {

const Knot kFirst{1.0, {exp_rotation({0.3, -0.2, 1}), {1, 2, 3}}, {1, -0.5, 0.2}};
const Knot kSecond{1.1, {exp_rotation({0.35, -0.1, 1.1}), {1.1, 1.9, 3}}, {1.2, -0.4, 0}};
const Knot kThird{1.25, {exp_rotation({0.2, 0, 1.3}), {1.3, 1.9, 3.1}}, {1, -0.1, 0}};

/// A noiseless IMU with biases and a time offset, on a lively walk.
class ImuFactorTest : public testing::Test {
 protected:
  ImuFactorTest() {
    simulation::Scenario scenario{.duration_s = 1.5, .walk = {.sway = 2, .rest_s = 0}};
    scenario.scanner.firings = 2;
    scenario.imu = {1000, 0.03, 0, 0, 0, 0};
    simulation::Simulation simulation(simulation::furnished_rooms(), scenario);
    while (const auto measurement = simulation.next()) {
      if (const auto* sample = std::get_if<ImuSample>(&*measurement)) {
        imu.add(simulation::Simulation::time_at(sample->stamp_ns),
                {sample->gyro_rad_s, sample->accel_m_s2});
      }
    }
    inertial = {scenario.imu.gyro_bias_rad_s, scenario.imu.accel_bias_m_s2, Quaternion::Identity(),
                scenario.imu.time_offset_s, scenario.imu_from_lidar.inverse()};
    for (const double time_s : {1.0, 1.037, 1.1}) {
      const std::int64_t stamp_ns = simulation::Simulation::stamp_at(time_s);
      truth.push_back({time_s, simulation.lidar_state(stamp_ns).world_from_body,
                       simulation.imu_state(stamp_ns).velocity_m_s});
    }
  }

  ImuLog imu;
  InertialMotion model{imu};
  InertialState inertial;
  std::vector<Knot> truth;
  ImuFactor factor;
  FactorBench::Linearise plainly = [this](const FactorStates& states, LinearisedFactor& out) {
    factor.linearise_plainly(states, out);
  };
};

TEST_F(ImuFactorTest, VanishesOnTheTrueMotion) {
  // The noise of this good an IMU gives the nine rows a norm of 3; integration adds a tenth.
  const FactorBench bench{model, {truth[0], truth[2]}, inertial};
  EXPECT_LT(bench.evaluate(plainly).residual().norm(), 0.3);
}

TEST_F(ImuFactorTest, TrajectoryFollowsTheTrueMotionBetweenKnots) {
  IntervalMotion motion;
  model.trace(truth[0], truth[2], inertial, motion);
  const IntervalTrajectory& traced = motion.trajectory;
  const Vector3f point(3, -4, 1);
  const Vector3 expected = truth[1].map_from_lidar * point.cast<double>();
  EXPECT_LT((traced.at(0.37) * point.cast<double>() - expected).norm(), 3e-4);
  const auto [lidar, beam] = traced.deskew(point, 0.37F);
  EXPECT_LT((traced.origin() + as_eigen(lidar + beam).cast<double>() - expected).norm(), 3e-4);
  EXPECT_LT((traced.undo_deskew(as_eigen(lidar + beam), 0.37F) - point).norm(), 1e-4);
}

TEST_F(ImuFactorTest, JacobianByKnotsMatchesFiniteDifferences) {
  FactorBench{model, {kFirst, kSecond}, inertial}.expect_jacobians_by_knots(plainly, 1e-6);
}

TEST_F(ImuFactorTest, JacobianByTheInertialStateMatchesFiniteDifferences) {
  inertial.map_from_upright = exp_rotation({0.2, -0.4, 0.1});
  const FactorBench bench{model, {kFirst, kSecond}, inertial};
  bench.expect_jacobian<Block::kGyroBias>(plainly, 0, 1e-4);
  bench.expect_jacobian<Block::kAccelBias>(plainly, 0, 1e-4);
  bench.expect_jacobian<Block::kGravity>(plainly, 0, 1e-4);
  bench.expect_jacobian<Block::kExtrinsics>(plainly, 0, 1e-4);
  // This column uses smoothed readings, which costs it a few percent.
  bench.expect_jacobian<Block::kTimeOffset>(plainly, 0, 0.03);
}

TEST_F(ImuFactorTest, AKnockPullsNoHarderThanFourSigmasWould) {
  FactorBench bench{model, {truth[0], truth[2]}, inertial};
  bench.knots[1].velocity_m_s.x() += 0.1;
  LinearisedFactor plain = bench.evaluate(plainly);
  const double sigmas = plain.residual().tail<6>().norm();
  ASSERT_GT(sigmas, 100);
  LinearisedFactor robust = bench.evaluate(lineariser(factor));
  EXPECT_NEAR(robust.residual().tail<6>().squaredNorm(), 4 * sigmas, 1e-6);
  EXPECT_EQ(robust.residual().head<3>(), plain.residual().head<3>());
}

TEST(NoiseInflation, FindsHowMuchWorseEachSensorIsThanItsReadingsShow) {
  NoiseInflation inflation;
  const auto adapt_to = [&](double gyro, double accel) {
    for (int step = 0; step < 100; ++step) {
      const ImuNoise assumed = inflation.applied_to({1, 1});
      inflation.adapt({30 * std::pow(gyro / assumed.gyro_rad_s_sqrt_hz, 2),
                       30 * std::pow(accel / assumed.accel_m_s2_sqrt_hz, 2), 10});
    }
    return inflation.applied_to({1, 1});
  };
  EXPECT_NEAR(adapt_to(3, 0.2).gyro_rad_s_sqrt_hz, 3, 1e-9);
  EXPECT_EQ(adapt_to(3, 0.2).accel_m_s2_sqrt_hz, 1);
  EXPECT_NEAR(adapt_to(2, 5).gyro_rad_s_sqrt_hz, 2, 1e-9);
  EXPECT_NEAR(adapt_to(2, 5).accel_m_s2_sqrt_hz, 5, 1e-9);
}

TEST(BiasWalkFactor, JacobiansMatchFiniteDifferences) {
  const ConstantVelocityMotion model;
  const BiasWalkFactor factor;
  const FactorBench bench{model, {kFirst, kSecond}, {.gyro_bias_rad_s = {1e-5, 0, 0}}, {}};
  EXPECT_NEAR(bench.evaluate(lineariser(factor)).residual().norm(),
              1e-5 / factor.specification.gyro_bias_walk / std::sqrt(0.1), 1e-9);
  for (const int knot : {0, 1}) {
    bench.expect_jacobian<Block::kGyroBias>(lineariser(factor), knot, 1e-6);
    bench.expect_jacobian<Block::kAccelBias>(lineariser(factor), knot, 1e-6);
  }
}

TEST(ConstantVelocityFactor, JacobiansMatchFiniteDifferences) {
  const ConstantVelocityMotion model;
  const FactorBench::Linearise linearise = lineariser(*model.factors()[0]);
  FactorBench{model, {kFirst, kSecond}}.expect_jacobians_by_knots(linearise, 1e-6);
  FactorBench{model, {kFirst, kSecond, kThird}}.expect_jacobians_by_knots(linearise, 1e-6);
}

TEST(ConstantVelocityFactor, VanishesOnASteadyMotionWithUnevenKnots) {
  const auto at = [](double time_s) {
    const Vector3 velocity(1, 2, 0);
    return Knot{time_s, {exp_rotation(time_s * Vector3(0.1, 0.5, 1)), time_s * velocity}, velocity};
  };
  const ConstantVelocityMotion model;
  const FactorBench bench{model, {at(1), at(1.3), at(1.4)}};
  EXPECT_LT(bench.evaluate(lineariser(*model.factors()[0])).residual().norm(), 1e-12);
}

}  // namespace
}  // namespace lissom
