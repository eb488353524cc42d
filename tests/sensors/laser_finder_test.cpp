#include "sensors/laser_finder.hpp"

#include <gtest/gtest.h>

#include <random>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Eight lasers from the top down, each blurred by so much.
std::vector<LidarReturn> fan(double blur_deg) {
  std::mt19937 random(1);
  std::vector<LidarReturn> returns;
  for (int i = 0; i < 4000; ++i) {
    const double up = radians(7 - 2 * (i % 8) + std::normal_distribution(0.0, blur_deg)(random));
    returns.push_back(
        {5 * Vector3(std::cos(up) * std::cos(i), std::cos(up) * std::sin(i), std::sin(up))
                 .cast<float>()});
  }
  return returns;
}

TEST(LaserFinder, NumbersConesFromTheLowestUp) {
  std::vector<LidarReturn> returns = fan(0.03);
  LaserFinder().label(returns);
  for (std::size_t i = 0; i < returns.size(); ++i) ASSERT_EQ(returns[i].laser, 7 - i % 8);
}

TEST(LaserFinder, LeavesTheDriversNumbersAndBeamsThatLieOnNoCones) {
  std::vector<LidarReturn> told = fan(0.03);
  told[1].laser = 3;
  std::vector<LidarReturn> blurred = fan(0.5);
  for (std::vector<LidarReturn>* returns : {&told, &blurred}) {
    LaserFinder().label(*returns);
    EXPECT_EQ(std::ranges::count(*returns, 0, &LidarReturn::laser), returns == &told ? 3999 : 4000);
  }
}

}  // namespace
}  // namespace lissom
