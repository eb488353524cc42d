#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "map/dense/model.hpp"

namespace lissom::dense {

/// A surfel's place in a Workspace.
using SurfelId = std::int32_t;
constexpr SurfelId kNoSurfel = -1;

/// A cigar-shaped region, in which to look for the front of a surfel.
struct Probe {
  Float3 centre;
  Float3 axis;  ///< Unit length. Only surfels that face along it are found.
  float half_length_m = 0;
  float radius_m = 0;
};

/// Finds surfels by position within one tile and its halo. It is a grid whose cells are chains of
/// packets, laid out so that vector instructions test several surfels at once.
class SurfelIndex {
 public:
  /// Starts afresh with these surfels, whose ids are their places. It keeps its memory.
  void reset(float resolution_m, std::span<const Surfel> surfels);
  void insert(SurfelId id, const Surfel& surfel);
  [[nodiscard]] const Float3& normal(SurfelId id) const { return normals_[id]; }

  /// The surfel nearest to the probe's centre, measured in units of the probe's own shape. It may
  /// lie somewhat outside the probe, and is the caller's to test.
  [[nodiscard]] SurfelId nearest(const Probe& probe);
  /// For each lane, a surfel within the radius if there is one: the nearest in the point's own
  /// cell, or failing that the nearest of all. Lanes that are not `wanted` find none.
  [[nodiscard]] Integers near(const Floats3& points, Floats radius_m, Integers wanted);
  /// The surfels in a ball. The result lasts until the next call.
  std::span<const SurfelId> within(const Float3& centre, float radius_m);

 private:
  static constexpr int kGroups = 2;
  static constexpr int kPacketSize = kLanes * kGroups;

  struct Group {
    Floats3 position;
    Integers id;
  };
  struct alignas(64) Packet {
    std::array<Group, kGroups> groups;
  };

  struct Entry {
    Float3 position;
    int cell = 0;
  };

  void start_packet(int cell);
  std::uint32_t next_slot(int cell);
  void place(SurfelId id, const Float3& position, std::uint32_t slot);
  [[nodiscard]] int cell_of(const Float3& position) const;
  [[nodiscard]] Integers steps_of(Floats coordinates) const;
  template <typename Visitor>
  void visit_cell(int cell, Visitor visitor) const;
  /// It is quickest for a box that spans no more than `kQuickCells` along x and y.
  template <int kQuickCells, typename Visitor>
  void visit_box(const Float3& centre, const Float3& reach, Visitor visitor);

  float cells_per_m_ = 0;
  /// Of each cell, the last slot filled: packet number × kPacketSize + place in the packet.
  std::vector<std::uint32_t> last_slot_;
  std::vector<int> filled_cells_;
  std::vector<Packet> packets_;
  std::vector<std::uint32_t> next_packet_;  ///< Of each packet. Zero ends the chain.
  std::vector<Float3> normals_;             ///< By id.
  // The rest is scratch.
  std::vector<Entry> entries_;
  std::vector<std::uint32_t> queue_;
  std::vector<SurfelId> found_;
};

}  // namespace lissom::dense
