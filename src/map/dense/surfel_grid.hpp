#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "map/dense/model.hpp"

namespace lissom::dense {

/// A surfel's place in a Workspace.
using SurfelId = std::int32_t;
constexpr SurfelId kNoSurfel = -1;

/// The storage of a SurfelIndex: a grid whose cells are chains of packets, laid out so that vector
/// instructions test a packet at once.
struct SurfelGrid {
  // A flat surface leaves about 16 surfels in a cell. What lies beyond the grid is in its outer
  // cells.
  static constexpr int kCellSpacings = 4;
  static constexpr int kHaloCells = 2;
  static constexpr int kCellsPerEdge = kTileSpacings / kCellSpacings + 2 * kHaloCells;
  static constexpr int kPacketSize = 8;
  /// Where the empty lanes of a packet are. Its square is farther than any surfel can be.
  static constexpr float kFarM = 1e9F;

  struct alignas(64) Packet {
    std::array<float, kPacketSize> x, y, z;
    std::array<SurfelId, kPacketSize> id;
  };

  template <typename Integer>
  static constexpr Integer cell_number(Integer x, Integer y, Integer z) {
    return (z * kCellsPerEdge + y) * kCellsPerEdge + x;
  }
  [[nodiscard]] Integers steps_of(Floats coordinates) const {
    const Floats steps = coordinates * cells_per_m + static_cast<float>(kHaloCells);
    return __builtin_convertvector(clamped(steps, 0, kCellsPerEdge - 1), Integers);
  }
  [[nodiscard]] int cell_of(const Float3& position) const {
    const Integers steps = steps_of(as_lanes(position));
    return cell_number(steps[0], steps[1], steps[2]);
  }

  float cells_per_m = 0;
  /// Of each cell, the last slot filled: packet number × kPacketSize + place in the packet.
  std::vector<std::uint32_t> last_slot;
  std::vector<Packet> packets;
  std::vector<std::uint32_t> next_packet;  ///< Of each packet. Zero ends the chain.
  std::vector<Float3> normals;             ///< By id.
  std::vector<std::uint32_t> queue;        ///< Scratch of a search, longer than `packets`.
};

}  // namespace lissom::dense
