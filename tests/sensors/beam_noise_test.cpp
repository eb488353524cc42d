#include "sensors/beam_noise.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace lissom {
namespace {

/// Lets the model learn from heights of one spread, at 2 m and one incidence.
void show(BeamNoise& noise, float cosine, float sigma_m, float outlier_share = 0) {
  std::mt19937 random(1);
  std::normal_distribution<float> normal(0, sigma_m);
  std::bernoulli_distribution is_outlier(outlier_share);
  for (int round = 0; round < 20; ++round) {
    NoiseEvidence evidence;
    const float variance_m2 = noise.spread(2.0F, cosine).toward_m2(cosine);
    for (int i = 0; i < 2000; ++i) {
      evidence.add(cosine, is_outlier(random) ? 1 : normal(random), variance_m2);
    }
    noise.learn(evidence);
  }
}

TEST(BeamNoise, IsLongAlongTheBeamAndNarrowAcrossIt) {
  const BeamSpread spread = BeamNoise().spread(3.0F, 1.0F);
  EXPECT_GT(spread.along_m2, 9 * spread.across_m2);
  EXPECT_FLOAT_EQ(spread.toward_m2(1), spread.along_m2);
  EXPECT_FLOAT_EQ(spread.toward_m2(0), spread.across_m2);
}

TEST(BeamNoise, GrowsWithRangeAndIncidence) {
  const BeamNoise noise;
  const BeamSpread near = noise.spread(3.0F, 1.0F);
  EXPECT_GT(noise.spread(80.0F, 1.0F).along_m2, near.along_m2);
  EXPECT_GT(noise.spread(80.0F, 1.0F).across_m2, near.across_m2);
  EXPECT_GT(noise.spread(3.0F, 0.2F).along_m2, near.along_m2);
}

TEST(BeamNoise, LearnsTheRangeNoiseDespiteOutliers) {
  for (const float sigma_m : {0.005F, 0.04F}) {
    BeamNoise noise;
    show(noise, 1, sigma_m, 0.03F);
    EXPECT_NEAR(std::sqrt(noise.range_variance_m2(2)) / sigma_m, 1, 0.1);
  }
}

TEST(BeamNoise, LearnsTheNoiseAcrossTheBeamFromGrazingReturns) {
  BeamNoise noise;
  show(noise, 0.02F, 0.01F);
  EXPECT_NEAR(std::sqrt(noise.spread(2.0F, 0.02F).across_m2), 0.01, 0.001);
  EXPECT_EQ(noise.range_variance_m2(2), BeamNoise().range_variance_m2(2));
}

TEST(BeamNoise, StaysPositiveOnPerfectData) {
  BeamNoise noise;
  show(noise, 1, 1e-9F);
  EXPECT_GT(noise.range_variance_m2(2), 1e-6);
}

}  // namespace
}  // namespace lissom
