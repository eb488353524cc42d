#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <span>

#include "geometry/wide_lanes.hpp"
#include "map/dense/surfel.hpp"

namespace lissom::dense {

/// The geometry of a surfel in each lane.
struct WideSurfel {
  Wide3 mean;
  Wide weight;
  Wide3 centre;
  Wide3 normal;
  Wide3 view;
  Wide range_m;
  WideIntegers count;
  WideIntegers has_plane;
};

/// Unpacks `surfel(lane)` into each lane.
template <typename Function>
inline WideSurfel unpack_surfels(Function surfel) {
  static_assert(std::endian::native == std::endian::little);
  static_assert(offsetof(Surfel, offset_m) == 16 && offsetof(Surfel, packed_normal) == 32 &&
                offsetof(Surfel, view) == 38 && offsetof(Surfel, range_m) == 50 &&
                offsetof(Surfel, tilt_deg) == 51);
  const auto words_from = [&](std::size_t byte) {
    return transposed([&](int lane) {
      return floats_at(reinterpret_cast<const std::byte*>(&surfel(lane)) + byte);
    });
  };
  const auto bits = [](Wide word) { return std::bit_cast<WideIntegers>(word); };
  const auto share = [](WideIntegers steps) {
    return (1 / PackedVector::kSteps) * __builtin_convertvector(steps, Wide);
  };
  const auto low = [&](Wide word) { return share(bits(word) << 16 >> 16); };
  const auto high = [&](Wide word) { return share(bits(word) >> 16); };

  const auto [x, y, z, weight] = words_from(0);
  const auto middle = words_from(16);
  const Wide offset_m = std::bit_cast<Wide>(bits(middle[0]) << 16);
  const auto packed = words_from(32);
  const Wide3 normal{low(packed[0]), high(packed[0]), low(packed[1])};
  const WideIntegers last = bits(words_from(36)[3]);
  const WideIntegers tilt_deg = last >> 24 & 0xFF;
  return {.mean = {x, y, z},
          .weight = weight,
          .centre = Wide3{x, y, z} + offset_m * normal,
          .normal = normal,
          .view = {high(packed[1]), low(packed[2]), high(packed[2])},
          .range_m = __builtin_convertvector(last >> 16 & 0xFF, Wide),
          .count = bits(middle[3]) >> 2 & static_cast<int>(Surfel::kMaxCount),
          .has_plane = tilt_deg != Surfel::kNoPlane};
}

/// The surfels from `first` on, a lane each. Spare lanes repeat the last.
inline WideSurfel surfels_from(std::span<const Surfel> surfels, int first) {
  const int last = static_cast<int>(surfels.size()) - 1;
  return unpack_surfels([&](int lane) -> auto& { return surfels[std::min(first + lane, last)]; });
}

}  // namespace lissom::dense
