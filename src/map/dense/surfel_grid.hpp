#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "geometry/wide_lanes.hpp"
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
  /// Where the empty lanes of a packet are. Its square is farther than any surfel can be.
  static constexpr float kFarM = 1e9F;

  /// For each row of cells along x, a bit for each.
  using CellSet = std::array<std::uint32_t, std::size_t{kCellsPerEdge} * kCellsPerEdge>;

  struct alignas(64) Packet {
    Wide3 position{widened({kFarM, kFarM, kFarM})};
    WideIntegers id{};
  };

  template <typename Integer>
  static constexpr Integer cell_number(Integer x, Integer y, Integer z) {
    return (z * kCellsPerEdge + y) * kCellsPerEdge + x;
  }
  template <typename Real>
  [[nodiscard]] auto steps_of(Real coordinates) const {
    const Real steps = coordinates * cells_per_m + static_cast<float>(kHaloCells);
    return __builtin_convertvector(clamped(steps, 0, kCellsPerEdge - 1), decltype(steps < 0));
  }
  [[nodiscard]] int cell_of(const Float3& position) const {
    const Integers steps = steps_of(as_lanes(position));
    return cell_number(steps[0], steps[1], steps[2]);
  }
  [[nodiscard]] WideIntegers cell_of(const Wide3& positions) const {
    return cell_number(steps_of(positions.x), steps_of(positions.y), steps_of(positions.z));
  }

  /// Passes the packets of the cells that a box meets. It is quickest for a box that spans no more
  /// than `kQuickCells` along x and y.
  template <int kQuickCells, typename Visitor>
  [[gnu::always_inline]] void visit_box(const Float3& centre, Floats reach, Visitor visitor) {
    const Integers low = steps_of(as_lanes(centre) - reach);
    const Integers more = steps_of(as_lanes(centre) + reach) - low;

    // The packets are queued without a branch for each cell, which the processor could not foresee.
    std::uint32_t* end = queue.data();
    const std::uint32_t* corner = &last_slot[cell_number(low[0], low[1], low[2])];
    const auto enqueue = [&](int x, int y, int z) {
      const std::uint32_t packet = corner[cell_number(x, y, z)] / kWideLanes;
      *end = packet;
      end += (packet != 0) & (x <= more[0]) & (y <= more[1]);
    };
    if (std::max(more[0], more[1]) < kQuickCells) {
      for (int z = 0; z <= more[2]; ++z) {
#pragma GCC unroll 9
        for (int i = 0; i < kQuickCells * kQuickCells; ++i) {
          enqueue(i % kQuickCells, i / kQuickCells, z);
        }
      }
    } else {
      for (int z = 0; z <= more[2]; ++z) {
        for (int y = 0; y <= more[1]; ++y) {
          for (int x = 0; x <= more[0]; ++x) enqueue(x, y, z);
        }
      }
    }
    const std::uint32_t* const nexts = next_packet.data();
    const Packet* const all = packets.data();
    for (const std::uint32_t* packet = queue.data(); packet != end; ++packet) {
      const std::uint32_t next = nexts[*packet];
      *end = next;
      end += next != 0;
      visitor(all[*packet]);
    }
  }

  float cells_per_m = 0;
  /// Of each cell, the last slot filled: packet number × kWideLanes + place in the packet.
  std::vector<std::uint32_t> last_slot;
  std::vector<Packet> packets;
  std::vector<std::uint32_t> next_packet;  ///< Of each packet. Zero ends the chain.
  std::vector<std::uint32_t> queue;        ///< Scratch of a search, longer than `packets`.
};

}  // namespace lissom::dense
