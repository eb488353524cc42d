#include "survey/targets.hpp"

#include <gtest/gtest.h>

#include "simulation/random.hpp"

namespace lissom::survey {
namespace {

TEST(Targets, AreBrightDiscsAndSquaresCentredByTheirOutline) {
  simulation::Random random(1, simulation::Random::Stream::kWorld);
  const std::array centres{Vector3(1, 0, 1), Vector3(3.5, 0, 1.2)};
  std::vector<DenseSurfel> wall;
  for (int i = 0; i < 90'000; ++i) {
    // They are three times as dense at the bottom as at the top.
    const Vector3 place(random.uniform(0, 9), random.normal(0.001),
                        std::pow(random.uniform(0.2, 1.4), 2));
    const bool is_target =
        (place - centres[0]).norm() < 0.25 || (place - centres[1]).lpNorm<Eigen::Infinity>() < 0.15;
    const bool is_stripe = std::abs(place.x() - 6) < 0.5 && std::abs(place.z() - 1) < 0.06;
    wall.push_back({.position = place,
                    .normal = Vector3f::UnitY(),
                    .intensity = static_cast<float>(
                        (is_target || is_stripe || place.x() > 8 ? 250 : 200) + random.normal(3))});
  }
  std::vector<Target> found = find_targets([&](const auto& visit) { visit(wall); }, 0.02);
  ASSERT_EQ(found.size(), 2);
  std::ranges::sort(found, {}, [](const Target& target) { return target.centre.x(); });
  for (const int i : {0, 1}) EXPECT_LT((found[i].centre - centres.at(i)).norm(), 0.004);
}

}  // namespace
}  // namespace lissom::survey
