#pragma once

#include <bit>
#include <span>

#include "geometry/wide_lanes.hpp"
#include "map/dense/beam_plane_projection.hpp"
#include "map/dense/tile.hpp"

namespace lissom::dense {

/// For each lane, the first sixteen bytes of a WaitingReturn, without the intensity's tag.
inline Rows pack_echoes(const Wide3& in_tile, const Wide3& beam_m, Wide intensity) {
  const auto steps = [](Wide share) {
    return __builtin_convertvector(PackedVector::kSteps * share, WideIntegers);
  };
  const auto coarse = [](Wide value) {
    return (std::bit_cast<WideIntegers>(value) + 0x8000) >> 16 & 0xFFFF;
  };
  const auto word = [](WideIntegers low, WideIntegers high) {
    return std::bit_cast<Wide>(low | high << 16);
  };
  return {{word(steps(in_tile.x), steps(in_tile.y)), word(steps(in_tile.z), coarse(beam_m.x)),
           word(coarse(beam_m.y), coarse(beam_m.z))},
          std::bit_cast<Wide>(std::bit_cast<WideIntegers>(intensity) &
                              ~static_cast<int>(WaitingReturn::kTagBits))};
}

/// Unpacks `waiting(lane)`, a WaitingReturn, into each lane.
template <typename Function>
inline Echo<Wide> unpack_echoes(const Model& model, Function waiting) {
  static_assert(std::endian::native == std::endian::little);
  const auto words = transposed([&](int lane) { return floats_at(&waiting(lane)); });
  // Each word holds two of the position's and the beam's coordinates.
  const auto low = [&](int word) { return std::bit_cast<WideIntegers>(words[word]) << 16; };
  const auto high = [&](int word) { return std::bit_cast<WideIntegers>(words[word]) & ~0xFFFF; };
  const float step_m = 0x1p-16F / PackedVector::kSteps * model.tile_m();
  const auto metres = [&](WideIntegers bits) {
    return step_m * __builtin_convertvector(bits, Wide);
  };
  const Wide3 beam{std::bit_cast<Wide>(high(1)), std::bit_cast<Wide>(low(2)),
                   std::bit_cast<Wide>(high(2))};
  const Wide range_m = root(squared_norm(beam));
  return {{metres(low(0)), metres(high(0)), metres(low(1))}, (-1 / range_m) * beam, range_m};
}

/// The first returns, a lane each. Spare lanes repeat the last.
inline Echo<Wide> first_echoes(const Model& model, std::span<const WaitingReturn> returns) {
  const int last = static_cast<int>(returns.size()) - 1;
  if (last >= kWideLanes - 1)
    return unpack_echoes(
        model, [&](int lane) -> auto& { return returns[lane]; });
  return unpack_echoes(
      model, [&](int lane) -> auto& { return returns[std::min(lane, last)]; });
}

inline Echo<float> lane_of(const Echo<Wide>& echoes, int lane) {
  return {lane_of(echoes.position, lane), lane_of(echoes.view, lane), echoes.range_m[lane]};
}

/// Passes the place and number of up to `most` returns at a time, which are of one LiDAR.
template <typename Visitor>
inline void in_batches(std::span<const WaitingReturn> returns, std::size_t most, Visitor visitor) {
  for (std::size_t first = 0; first < returns.size();) {
    std::size_t size = std::min(most, returns.size() - first);
    while (returns[first + size - 1].lidar() != returns[first].lidar()) --size;
    visitor(first, size);
    first += size;
  }
}

}  // namespace lissom::dense
