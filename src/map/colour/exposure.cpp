#include "map/colour/exposure.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <vector>

namespace lissom::colour {
namespace {

constexpr std::size_t kMinComparisons = 50;
/// Ratios that miss the fit by more are of edges, reflections or things that moved.
constexpr double kInlierLogRatio = 0.06;
/// A falloff shows only where the rims of the compared surfels spread by more than this.
constexpr double kTellingRimSpread = 0.05;
constexpr float kMaxFalloff = 0.8F;
constexpr float kMaxLogExposure = 0.7F;
/// The rest of a difference stays in, so that the map follows the camera's own choice of exposure
/// from a dark room to a bright one, and errors do not add up along the way.
constexpr float kMatchedShare = 0.85F;

/// A robust line through the ratios, which leans toward the `known` falloff.
Brightness fit(std::span<const Comparison> comparisons, float known) {
  constexpr int kRounds = 4;
  std::vector<float> centres;
  for (const Comparison& one : comparisons) centres.push_back(one.log_ratio + known * one.rim);
  const auto median = centres.begin() + std::ssize(centres) / 2;
  std::ranges::nth_element(centres, median);

  Eigen::Vector2d line(*median, known);
  for (int round = 0; round < kRounds; ++round) {
    Eigen::Matrix2d normal = Eigen::Matrix2d::Zero();
    Eigen::Vector2d right = Eigen::Vector2d::Zero();
    for (const auto& [rim, log_ratio, weight] : comparisons) {
      const Eigen::Vector2d row(1, -rim);
      const double miss = (log_ratio - row.dot(line)) / kInlierLogRatio;
      const Eigen::Vector2d weighted = weight / (1 + miss * miss) * row;
      normal += weighted * row.transpose();
      right += weighted * log_ratio;
    }
    const double leaning = kTellingRimSpread * kTellingRimSpread * normal(0, 0);
    normal(1, 1) += leaning;
    right[1] += leaning * known;
    line = normal.inverse() * right;
  }
  return {static_cast<float>(line[0]), static_cast<float>(line[1])};
}

}  // namespace

Brightness Exposure::adapt(std::span<const Comparison> comparisons) {
  // The map's colours were made with the falloff as it was, so each fit shows only part of its
  // error. Steps therefore stay large for longer than those of a plain mean.
  constexpr float kEagerImages = 10;
  constexpr float kLeastRate = 0.05F;
  if (comparisons.size() < kMinComparisons) return {0, falloff_};
  const Brightness found = fit(comparisons, falloff_);
  const float rate =
      std::max(kEagerImages / (kEagerImages + static_cast<float>(images_++)), kLeastRate);
  falloff_ = std::clamp(falloff_ + rate * (found.falloff - falloff_), 0.F, kMaxFalloff);

  float rim = 0;
  for (const Comparison& one : comparisons) rim += one.rim / static_cast<float>(comparisons.size());
  const float centre = found.centre + (falloff_ - found.falloff) * rim;
  return {std::clamp(kMatchedShare * centre, -kMaxLogExposure, kMaxLogExposure), falloff_};
}

}  // namespace lissom::colour
