#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <vector>

#include "map/dense_map.hpp"

namespace lissom {

/// Scans surfaces into a dense map, with range noise, and reads the result.
class DenseScene {
 public:
  /// A point of a surface for each (u, v) in the unit square.
  using Surface = std::function<Vector3(double u, double v)>;

  static Surface rectangle(const Vector3& corner, const Vector3& first, const Vector3& second) {
    return [=](double u, double v) { return Vector3(corner + u * first + v * second); };
  }

  explicit DenseScene(double resolution_m = 0.02, double range_sigma_m = 0.015)
      : map_(resolution_m), range_sigma_m_(range_sigma_m) {}

  /// Makes one return in fifty three times as noisy, as real sensors do.
  void add_heavy_tails() { tail_share_ = 0.02; }

  /// Returns from random places of the surface, in ten stretches of 0.1 s.
  void scan(const Surface& surface, const Vector3& sensor, int returns, float intensity = 0) {
    constexpr int kStretches = 10;
    for (int stretch = 0; stretch < kStretches; ++stretch) {
      SettledPoints points{.time_s = time_s_ += 0.1, .origin = sensor, .points = {}};
      for (int i = 0; i < returns / kStretches; ++i) {
        const double u = uniform_(random_);
        const Vector3 exact = surface(u, uniform_(random_)) - sensor;
        const double sigma_m = range_sigma_m_ * (uniform_(random_) < tail_share_ ? 3 : 1);
        const Vector3f beam =
            (exact + sigma_m * normal_(random_) * exact.normalized()).cast<float>();
        points.points.push_back({beam, beam, intensity});
      }
      map_.fuse(points);
    }
  }

  std::vector<DenseSurfel> finish() {
    map_.finish();
    std::vector<DenseSurfel> surfels;
    map_.visit([&](std::span<const DenseSurfel> batch) {
      surfels.insert(surfels.end(), batch.begin(), batch.end());
    });
    return surfels;
  }

  DenseMap& map() { return map_; }

 private:
  DenseMap map_;
  double range_sigma_m_;
  double tail_share_ = 0;
  double time_s_ = 0;
  std::mt19937 random_{1};
  std::uniform_real_distribution<double> uniform_;
  std::normal_distribution<double> normal_;
};

/// The mean of a measure over the surfels; of a condition, the share for which it holds.
inline double mean_of(const std::vector<DenseSurfel>& surfels,
                      const std::function<double(const DenseSurfel&)>& measure) {
  double sum = 0;
  for (const DenseSurfel& surfel : surfels) sum += measure(surfel);
  return sum / static_cast<double>(surfels.size());
}

}  // namespace lissom
