#include "map/colour/exposure.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace lissom::colour {
namespace {

/// One in five is of something that moved.
std::vector<Comparison> comparisons_with(const Brightness& truth, int count = 500) {
  std::vector<Comparison> comparisons;
  for (int i = 0; i < count; ++i) {
    const float rim = static_cast<float>(i) / static_cast<float>(count);
    comparisons.push_back({rim, truth.centre - truth.falloff * rim + (i % 5 == 0 ? 1.F : 0), 1});
  }
  return comparisons;
}

TEST(Exposure, LearnsHowTheLensDarkensTowardItsRim) {
  Exposure exposure;
  for (int image = 0; image < 5; ++image) exposure.adapt(comparisons_with({0, 0.4}));
  const Brightness found = exposure.adapt(comparisons_with({0, 0.4}));
  EXPECT_NEAR(found.falloff, 0.4, 0.01);
  EXPECT_NEAR(found.centre, 0, 0.01);
}

TEST(Exposure, TakesOutMostOfAnImagesOwnBrightness) {
  const Brightness found = Exposure().adapt(comparisons_with({0.3, 0}));
  EXPECT_GT(found.centre, 0.24);
  EXPECT_LT(found.centre, 0.3);
}

TEST(Exposure, LeavesAnImageAloneThatBarelyOverlapsTheMap) {
  EXPECT_EQ(Exposure().adapt(comparisons_with({0.3, 0}, 10)).centre, 0);
}

}  // namespace
}  // namespace lissom::colour
