#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "geometry/pose.hpp"

namespace lissom::dense {

constexpr float squared(float value) {
  return value * value;
}

/// A vector no longer than one, in six bytes.
class PackedVector {
 public:
  PackedVector() = default;
  explicit PackedVector(const Vector3f& vector) : steps_((kSteps * vector).cast<std::int16_t>()) {}
  [[nodiscard]] Vector3f unpack() const { return steps_.cast<float>() * (1 / kSteps); }

 private:
  static constexpr float kSteps = 32000;
  Eigen::Matrix<std::int16_t, 3, 1> steps_{0, 0, 0};
};

/// A surfel as the map keeps it. What its own returns say (`mean`, `weight`) stays apart from what
/// its neighbours add (`normal`, `offset_m`, `variance_m2`), so that nothing is smoothed twice.
struct Surfel {
  static constexpr std::uint8_t kNoPlane = 255;

  Vector3f mean;          ///< Of its returns, relative to the tile.
  float weight = 0;       ///< Inverse variance of `mean` along the normal, in 1/m².
  Vector3f normal;        ///< Until it has a plane, the direction toward the sensor.
  float offset_m = 0;     ///< From `mean` along the normal to the surface.
  float variance_m2 = 0;  ///< Of centre() along the normal.
  float intensity = 0;
  float time_s = 0;
  std::uint32_t count : 24 = 0;      ///< Returns fused. Zero marks a surfel that was removed.
  std::uint32_t sparseness : 8 = 0;  ///< Distance to its neighbours, in tenths of the resolution.
  PackedVector view;                 ///< The mean of the unit vectors toward the sensor.
  std::uint8_t range_m = 0;          ///< The least from which it was seen.
  std::uint8_t tilt_deg = kNoPlane;  ///< Standard deviation of the normal, rounded up.

  [[nodiscard]] bool has_plane() const { return tilt_deg != kNoPlane; }
  [[nodiscard]] Vector3f centre() const { return mean + offset_m * normal; }

  /// The Kalman update with another estimate of the same piece of surface.
  void absorb(const Surfel& other) {
    constexpr std::uint32_t kMaxCount = (1U << 24U) - 1;
    weight += other.weight;
    const float gain = other.weight / weight;
    const Vector3f step = gain * (other.mean - mean);
    mean += step;
    count = std::min<std::uint32_t>(count + other.count, kMaxCount);
    const float share = static_cast<float>(other.count) / static_cast<float>(count);
    const Vector3f mean_view = view.unpack() + share * (other.view.unpack() - view.unpack());
    view = PackedVector(mean_view);
    intensity += share * (other.intensity - intensity);
    time_s = std::max(time_s, other.time_s);
    range_m = std::min(range_m, other.range_m);
    if (has_plane()) {
      offset_m -= normal.dot(step);  // The plane stays until it is fitted again.
    } else {
      normal = mean_view.normalized();
      variance_m2 = 1 / weight;
    }
  }
};

static_assert(sizeof(Surfel) == 56);

}  // namespace lissom::dense
