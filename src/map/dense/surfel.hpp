#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "geometry/lanes.hpp"
#include "geometry/pose.hpp"
#include "map/colour/colour_mean.hpp"

namespace lissom::dense {

/// A bfloat16: the upper two bytes of a float, which hold any size to one part in 256.
class CoarseFloat {
 public:
  CoarseFloat& operator=(float value) {
    constexpr std::uint32_t kRounding = 0x8000;
    half_ = static_cast<std::uint16_t>((std::bit_cast<std::uint32_t>(value) + kRounding) >> 16U);
    return *this;
  }
  // NOLINTNEXTLINE(google-explicit-constructor): it stands for a float, and loses nothing as one.
  operator float() const { return std::bit_cast<float>(std::uint32_t{half_} << 16U); }

 private:
  std::uint16_t half_ = 0;
};

/// A vector with no coordinate beyond ±1, in six bytes.
class PackedVector {
 public:
  static constexpr float kSteps = 32000;

  PackedVector() = default;
  /// From the first three lanes.
  explicit PackedVector(Floats vector) {
    const Integers steps = __builtin_convertvector(kSteps * vector, Integers);
    x_ = static_cast<std::int16_t>(steps[0]);
    y_ = static_cast<std::int16_t>(steps[1]);
    z_ = static_cast<std::int16_t>(steps[2]);
  }
  explicit PackedVector(const Float3& vector)
      : PackedVector(Floats{vector.x, vector.y, vector.z}) {}

  [[nodiscard]] Float3 unpack() const {
    return (1 / kSteps) *
           Float3{static_cast<float>(x_), static_cast<float>(y_), static_cast<float>(z_)};
  }

 private:
  std::int16_t x_ = 0;
  std::int16_t y_ = 0;
  std::int16_t z_ = 0;
};

/// The sufficient statistics of the returns that are fused into one surfel.
struct ReturnSums {
  Float3 weighted_position;
  float weight = 0;
  Float3 weighted_view;
  float intensity = 0;
  std::uint32_t count = 0;
  float last_time_s = 0;
  float least_range_m = UINT8_MAX;
};

/// A surfel as the map keeps it. What its own returns say (`mean`, `weight`) stays apart from what
/// its neighbours add (`normal`, `offset_m`, `variance_m2`), so that nothing is smoothed twice.
struct Surfel {
  static constexpr std::uint8_t kNoPlane = UINT8_MAX;
  static constexpr std::uint32_t kMaxCount = (1U << 22U) - 1;

  Float3 mean;                   ///< Of its returns, relative to the tile.
  float weight = 0;              ///< Model::unit_m2() over the variance of `mean` along the normal.
  CoarseFloat offset_m = {};     ///< From `mean` along the normal to the surface.
  CoarseFloat variance_m2 = {};  ///< Of centre() along the normal.
  float intensity = 0;
  float time_s = 0;
  std::uint32_t is_doubtful : 1 = 0;
  std::uint32_t is_distinct : 1 = 0;  ///< It lies on a known plane, and duplicates no other surfel.
  std::uint32_t count : 22 = 0;       ///< Returns fused. Zero marks a surfel that was removed.
  std::uint32_t sparseness : 8 = 0;   ///< Distance to its neighbours, in tenths of the resolution.
  PackedVector packed_normal;
  PackedVector view;  ///< The mean of the unit vectors toward the sensor, weighted as `mean` is.
  ColourMean colour = {};
  std::uint8_t range_m = UINT8_MAX;  ///< The least from which it was seen.
  std::uint8_t tilt_deg = kNoPlane;  ///< Standard deviation of the normal, rounded up.

  [[nodiscard]] bool has_plane() const { return tilt_deg != kNoPlane; }
  /// Until it has a plane, the direction toward the sensor.
  [[nodiscard]] Float3 normal() const { return packed_normal.unpack(); }
  void set_normal(const Float3& normal) { packed_normal = PackedVector(normal); }
  [[nodiscard]] Float3 centre() const { return mean + offset_m * normal(); }

  [[nodiscard]] ReturnSums sums() const {
    const auto returns = static_cast<float>(count);
    return {.weighted_position = weight * mean,
            .weight = weight,
            .weighted_view = weight * view.unpack(),
            .intensity = returns * intensity,
            .count = count,
            .last_time_s = time_s,
            .least_range_m = static_cast<float>(range_m)};
  }

  /// Takes its first returns.
  void begin_with(const ReturnSums& first) {
    weight = first.weight;
    mean = (1 / weight) * first.weighted_position;
    view = PackedVector((1 / weight) * first.weighted_view);
    intensity = first.intensity / static_cast<float>(first.count);
    count = std::min(first.count, kMaxCount);
    time_s = first.last_time_s;
    range_m = static_cast<std::uint8_t>(first.least_range_m);
  }

  /// The Kalman update, in its information form, which takes many returns at once.
  void absorb(const ReturnSums& added, float unit_m2) {
    weight += added.weight;
    const Float3 step = (1 / weight) * (added.weighted_position - added.weight * mean);
    mean += step;

    const float per_return = 1 / static_cast<float>(count + added.count);
    const float kept = per_return * static_cast<float>(count);
    const Float3 mean_view =
        (1 / weight) * ((weight - added.weight) * view.unpack() + added.weighted_view);
    view = PackedVector(mean_view);
    intensity = kept * intensity + per_return * added.intensity;
    count = std::min<std::uint32_t>(count + added.count, kMaxCount);
    if (count > 2 * (count - added.count)) is_doubtful = 0;  // It has been seen anew.
    time_s = std::max(time_s, added.last_time_s);
    range_m = std::min(range_m, static_cast<std::uint8_t>(added.least_range_m));
    if (has_plane()) {
      offset_m = offset_m - dot(normal(), step);  // The plane stays until it is fitted again.
    } else {
      set_normal(unit(mean_view));
      variance_m2 = unit_m2 / weight;
    }
  }
};

static_assert(sizeof(Surfel) == 52);

}  // namespace lissom::dense
