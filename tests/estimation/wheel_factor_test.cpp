#include "estimation/wheel_factor.hpp"

#include <gmock/gmock.h>

#include "estimation/constant_velocity_motion.hpp"
#include "geometry/rotation.hpp"
#include "support/jacobian_check.hpp"

namespace lissom {
namespace {

const Pose kLidarFromBase{exp_rotation({0.3, -0.2, 2}), {0.3, -0.1, -0.8}};

/// Drives a slalom at a changing speed. The wheels tell 4 % too much, and 30 ms late.
std::vector<Knot> drive_slalom(WheelFactor& wheels, double duration_s) {
  constexpr double kStepS = 0.01;
  std::vector<Knot> knots;
  Pose truth;
  Pose told;
  for (int i = 0; kStepS * i < duration_s; ++i) {
    const double time_s = kStepS * i;
    if (i % 10 == 0) knots.push_back({time_s, truth * kLidarFromBase.inverse()});
    wheels.log.add(time_s + 0.03, told);
    const Pose half{exp_rotation({0, 0, 0.4 * kStepS * std::sin(time_s)}), Vector3::Zero()};
    const Vector3 way(kStepS * (1 + 0.5 * std::sin(1.7 * time_s)), 0, 0);
    truth = truth * half * Pose{half.rotation, way};
    told = told * half * Pose{half.rotation, 1.04 * way};
  }
  return knots;
}

TEST(WheelFactor, LearnsScaleMountingAndLagWithNothingGiven) {
  WheelFactor wheels(std::nullopt);
  const std::vector<Knot> knots = drive_slalom(wheels, 30);
  EXPECT_FALSE(wheels.carries(1, 2));
  for (std::size_t i = 1; i < knots.size(); ++i) wheels.learn(knots[i - 1], knots[i]);
  const WheelCalibration& found = wheels.calibration;
  EXPECT_TRUE(wheels.carries(1, 2));
  EXPECT_LT((found.mean.head<3>() - kLidarFromBase.rotation * Vector3::UnitX() / 1.04).norm(),
            2e-3);
  EXPECT_NEAR(found.mean[WheelCalibration::kOffset], 0.03, 0.005);
  const Vector3 miss_m =
      found.mean.segment<3>(WheelCalibration::kOrigin) - kLidarFromBase.translation;
  EXPECT_LT((kLidarFromBase.rotation.conjugate() * miss_m).head<2>().norm(), 0.01);
}

TEST(WheelFactor, HasTheJacobiansOfFiniteDifferences) {
  WheelFactor wheels(kLidarFromBase);
  const std::vector<Knot> knots = drive_slalom(wheels, 3);
  const ConstantVelocityMotion model;
  wheels.calibration.covariance.setZero();  // Through it, the weights depend on the poses.
  FactorBench{model, {knots[15], knots[16]}, {}}.expect_jacobians_by_knots(lineariser(wheels),
                                                                           0.01);
}

TEST(WheelLog, HoldsTheSpeedThroughASpinAndTellsNothingOfAResetOrASilence) {
  WheelLog log;
  double x_m = 0;
  for (int i = 0; i < 500; ++i) {
    x_m = i == 200 ? 50 : x_m + (i > 50 && i <= 100 ? 0.04 : 0.02);
    if (i < 300 || i > 400) log.add(0.02 * i, {Quaternion::Identity(), {x_m, 0, 0}});
  }
  EXPECT_TRUE(log.spins_within(1.5, 1.6));
  EXPECT_FALSE(log.spins_within(2.5, 2.6));
  for (const double time_s : {0.5, 1.2, 1.8, 2.5, 4.5, 9.0})
    EXPECT_NEAR(log.step(time_s, time_s + 0.1).value_or(Vector3::Zero()).x(), 0.1,
                time_s > 1 && time_s < 2 ? 0.01 : 1e-9)
        << time_s;
  for (const double time_s : {3.95, 7.0, 11.0})
    EXPECT_FALSE(log.step(time_s, time_s + 0.1)) << time_s;
}

}  // namespace
}  // namespace lissom
