#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom::dense {

/// A cigar-shaped region, in which to look for the front of a surfel.
struct Probe {
  Vector3f centre;
  Vector3f axis;  ///< Unit length. Only surfels that face along it are found.
  float half_length_m = 0;
  float radius_m = 0;
};

/// Finds surfels by position within one tile and its halo. It is a grid whose cells are chains of
/// packets, laid out so that vector instructions test several surfels at once.
class SurfelIndex {
 public:
  using Id = std::uint32_t;

  /// Empties the index and keeps its memory.
  void reset(float resolution_m);
  void insert(Id id, const Vector3f& position, const Vector3f& normal);

  /// The surfel nearest to the probe's centre, measured in units of the probe's own shape. It may
  /// lie somewhat outside the probe, and is the caller's to test.
  [[nodiscard]] std::optional<Id> nearest(const Probe& probe) const;
  /// The surfels in a ball. The result lasts until the next call.
  std::span<const Id> within(const Vector3f& centre, float radius_m);

 private:
  static constexpr int kLanes = 4;
  static constexpr int kGroups = 2;
  static constexpr int kPacketSize = kLanes * kGroups;
  using Floats = float __attribute__((vector_size(kLanes * sizeof(float))));
  using Integers = std::int32_t __attribute__((vector_size(kLanes * sizeof(std::int32_t))));

  struct Group {
    Floats x, y, z;
    Floats normal_x, normal_y, normal_z;
    Integers id;
  };
  struct Packet {
    std::array<Group, kGroups> groups;
    std::uint32_t next;  ///< Zero ends the chain.
    std::uint32_t size;
    std::uint32_t cell;
  };

  [[nodiscard]] Eigen::Array3i cell_of(const Vector3f& position) const;
  template <typename Visitor>
  void visit_box(const Vector3f& centre, const Vector3f& reach, Visitor visitor) const;

  float cells_per_m_ = 0;
  std::vector<std::uint32_t> first_packet_;  ///< Of each cell.
  std::vector<Packet> packets_;
  std::vector<Id> found_;
};

}  // namespace lissom::dense
