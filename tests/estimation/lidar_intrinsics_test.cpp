#include "estimation/lidar_intrinsics.hpp"

#include <gtest/gtest.h>

namespace lissom {
namespace {

const Vector3 kSlantedBeam(3, -4, 1.5);
const Vector3 kFacingNormal = Vector3(-0.2, 0.9, 0.4).normalized();

double corrected_distance_m(const LidarIntrinsics& intrinsics) {
  const LidarReturn echo{kSlantedBeam.cast<float>(), 0, 15, 1};
  return kFacingNormal.dot(intrinsics.corrected(echo).cast<double>()) +
         intrinsics.slant_correction_m(kSlantedBeam, kFacingNormal);
}

// Points are floats, so the steps are long. The model is linear in them.

TEST(LidarIntrinsics, JacobianMatchesFiniteDifferences) {
  const LidarIntrinsics::Values jacobian = LidarIntrinsics::jacobian(kSlantedBeam, kFacingNormal);
  for (int i = 0; i < LidarIntrinsics::kSize; ++i) {
    const LidarIntrinsics moved(0.1 * LidarIntrinsics::Values::Unit(i));
    EXPECT_NEAR(jacobian[i], (corrected_distance_m(moved) - corrected_distance_m({})) / 0.1, 2e-5)
        << i;
    EXPECT_GT(std::abs(jacobian[i]), 0.01) << i;
  }
}

TEST(LidarIntrinsics, JacobianByALaserMatchesFiniteDifferences) {
  const Vector3 by_laser = LidarIntrinsics::jacobian_by_laser(kSlantedBeam, kFacingNormal);
  Eigen::VectorXd expected(7);
  expected << 0.5 * by_laser[0], 0, 0, 0, by_laser;  // The echo is half as bright again as usual.
  for (int i = 0; i < 7; ++i) {
    const LidarIntrinsics moved(LidarIntrinsics::Values::Zero(), 0.1 * Eigen::VectorXd::Unit(7, i),
                                10);
    EXPECT_NEAR(expected[i], (corrected_distance_m(moved) - corrected_distance_m({})) / 0.1, 2e-5)
        << i;
  }
}

TEST(LidarIntrinsics, CorrectManyAsOneAndSurviveBeingListed) {
  const LidarIntrinsics first(0.01 * LidarIntrinsics::Values::LinSpaced(-1, 1),
                              0.01 * Eigen::VectorXd::LinSpaced(7, 1, 2), 10);
  Intrinsics listed;
  first.list_in(listed);
  std::vector<LidarReturn> returns;
  for (std::uint8_t i = 0; i < 7; ++i)
    returns.push_back(
        {Vector3f(i, 0, 2), 0, 3.0F * static_cast<float>(i), static_cast<std::uint8_t>(i % 3)});
  std::vector<LidarReturn> corrected = returns;
  LidarIntrinsics(listed).correct(corrected);
  for (std::size_t i = 0; i < returns.size(); ++i) {
    EXPECT_LT((corrected[i].position - first.corrected(returns[i])).norm(), 1e-5) << i;
    EXPECT_GT((corrected[i].position - returns[i].position).norm(), 1e-3) << i;
  }
}

}  // namespace
}  // namespace lissom
