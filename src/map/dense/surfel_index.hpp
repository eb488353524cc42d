#pragma once

#include <array>
#include <span>
#include <vector>

#include "map/dense/surfel_grid.hpp"

namespace lissom::dense {

/// The volume of a nearest-neighbour search, elongated along a beam or a normal.
struct SearchEllipsoid {
  Float3 centre;
  Float3 axis;  ///< Unit length. Only surfels that face along it are found.
  float half_length_m = 0;
  float radius_m = 0;
};

/// Nearest-neighbour and radius search over the surfels of one tile and its halo. It is inline, to
/// be compiled with its callers under vectorised().
class SurfelIndex {
 public:
  /// Starts afresh with these surfels, whose ids are their places. It keeps its memory.
  void reset(float resolution_m, std::span<const Surfel> surfels);
  /// Starts afresh with none.
  void clear(float resolution_m);
  void insert(SurfelId id, const Float3& centre, const Float3& normal);
  /// Adds the points' cells to the set.
  void mark(const Wide3& points, SurfelGrid::CellSet& cells) const {
    const WideIntegers rows =
        grid_.steps_of(points.z) * SurfelGrid::kCellsPerEdge + grid_.steps_of(points.y);
    const WideIntegers bits = 1 << grid_.steps_of(points.x);
    for (int lane = 0; lane < kWideLanes; ++lane) cells[rows[lane]] |= bits[lane];
  }
  /// Inserts at least those of the surfels that are within reach of the cells.
  void insert_near(SurfelGrid::CellSet cells, float reach_m, std::span<const Surfel> surfels);
  void erase(SurfelId id) {
    grid_.packets[slots_[id] / kWideLanes].position.x[slots_[id] % kWideLanes] = SurfelGrid::kFarM;
  }

  [[nodiscard]] const Float3& normal(SurfelId id) const { return normals_[id]; }

  /// The surfel nearest to the ellipsoid's centre, in the ellipsoid's own metric. It may lie
  /// somewhat outside, and is the caller's to test.
  [[nodiscard]] SurfelId nearest(const SearchEllipsoid& ellipsoid);
  /// A surfel within the radius if there is one, and about the nearest.
  [[nodiscard]] SurfelId near(const Float3& point, float radius_m);
  /// As near() for each lane, without a branch. It looks only at some surfels of the point's own
  /// cell, and so misses about one in five.
  [[nodiscard]] WideIntegers glance(const Wide3& points, Wide radius_m) const;
  /// The surfels in a ball. The result lasts until the next call, and a vector may be read
  /// from any of them on.
  std::span<const SurfelId> within(const Float3& centre, float radius_m);

 private:
  using Packet = SurfelGrid::Packet;

  /// Above the id, the upper bits of the squared distance, so that one minimum finds both.
  class Nearby {
   public:
    static constexpr std::int32_t kIdBits = (1 << 21) - 1;

    Nearby(const Float3& point, float radius_m)
        : point_(widened(point)), radius_m2_(widened(squared(radius_m))) {}
    void operator()(const Packet& packet) {
      const Wide distance_m2 = squared_norm(packet.position - point_);
      const WideIntegers key = (std::bit_cast<WideIntegers>(distance_m2) & ~kIdBits) | packet.id;
      const WideIntegers offered = distance_m2 < radius_m2_ ? key : INT32_MAX;
      least_ = offered < least_ ? offered : least_;
    }
    [[nodiscard]] SurfelId id() const {
      const std::int32_t least = least_of(least_)[0];
      return (least & kIdBits) | -static_cast<int>(least == INT32_MAX);
    }

   private:
    Wide3 point_;
    Wide radius_m2_;
    WideIntegers least_ = WideIntegers{} + INT32_MAX;
  };

  void make_room(std::size_t ids, std::size_t packets);
  /// Inserts the surfels whose ids are the first so many of `found_`.
  void insert_found(std::size_t count, std::span<const Surfel> surfels);
  void place(SurfelId id, const Float3& position, int cell);

  SurfelGrid grid_;
  std::vector<Float3> normals_;  ///< By id, like the next.
  std::vector<std::uint32_t> slots_;
  std::uint32_t used_packets_ = 0;
  std::vector<int> cells_;  ///< Of each packet.
  // The rest is scratch.
  std::vector<SurfelId> found_;
};

inline void SurfelIndex::place(SurfelId id, const Float3& position, int cell) {
  std::uint32_t slot = grid_.last_slot[cell] + 1;
  if (slot % kWideLanes == 0) {
    if (used_packets_ == cells_.size()) make_room(0, used_packets_ + 1);
    cells_[used_packets_] = cell;
    grid_.next_packet[used_packets_] = (slot - 1) / kWideLanes;
    grid_.packets[used_packets_] = {};
    slot = used_packets_++ * kWideLanes;
  }
  slots_[id] = grid_.last_slot[cell] = slot;
  Packet& packet = grid_.packets[slot / kWideLanes];
  const std::uint32_t lane = slot % kWideLanes;
  packet.position.x[lane] = position.x;
  packet.position.y[lane] = position.y;
  packet.position.z[lane] = position.z;
  packet.id[lane] = id;
}

inline void SurfelIndex::insert(SurfelId id, const Float3& centre, const Float3& normal) {
  if (id >= std::ssize(slots_)) make_room(id + 1, 0);
  normals_[id] = normal;
  place(id, centre, grid_.cell_of(centre));
}

inline SurfelId SurfelIndex::nearest(const SearchEllipsoid& ellipsoid) {
  const Wide3 centre = widened(ellipsoid.centre);
  const Wide3 axis = widened(ellipsoid.axis);
  const float radius_m2 = squared(ellipsoid.radius_m);
  const float stretch_m2 = squared(ellipsoid.half_length_m) - radius_m2;
  const float discount = stretch_m2 / squared(ellipsoid.half_length_m);
  const Floats reach = root(radius_m2 + stretch_m2 * squared(as_lanes(ellipsoid.axis)));
  const auto is_back = [&](SurfelId id) { return dot(normals_[id], ellipsoid.axis) <= 0; };

  const auto search = [&](bool skips_backs) {
    Wide least_m2 = widened(SurfelGrid::kFarM);
    WideIntegers ids = WideIntegers{} + kNoSurfel;
    grid_.visit_box<3>(ellipsoid.centre, reach, [&](const Packet& packet) {
      const Wide3 apart = packet.position - centre;
      Wide distance_m2 = squared_norm(apart) - discount * squared(dot(apart, axis));
      for (int lane = 0; skips_backs && lane < kWideLanes; ++lane) {
        if (is_back(packet.id[lane])) distance_m2[lane] = SurfelGrid::kFarM;
      }
      ids = distance_m2 < least_m2 ? packet.id : ids;
      least_m2 = distance_m2 < least_m2 ? distance_m2 : least_m2;
    });
    return least_of(least_m2 == least_of(least_m2) ? ids : INT32_MAX)[0];
  };
  // Backs are rare, so the normals are read only when the nearest of all turns out to be one.
  const SurfelId id = search(false);
  return id == kNoSurfel || !is_back(id) ? id : search(true);
}

inline SurfelId SurfelIndex::near(const Float3& point, float radius_m) {
  Nearby nearby(point, radius_m);
  grid_.visit_box<2>(point, Floats{} + radius_m, [&](const Packet& packet) { nearby(packet); });
  return nearby.id();
}

inline WideIntegers SurfelIndex::glance(const Wide3& points, Wide radius_m) const {
  constexpr int kGlancedSurfels = 24;
  const WideIntegers cells = grid_.cell_of(points);
  WideIntegers ids{};
  for (int lane = 0; lane < kWideLanes; ++lane) {
    Nearby nearby(lane_of(points, lane), radius_m[lane]);
    std::uint32_t packet = grid_.last_slot[cells[lane]] / kWideLanes;
#pragma GCC unroll 6
    for (int i = 0; i < kGlancedSurfels / kWideLanes; ++i) {
      nearby(grid_.packets[packet]);
      packet = grid_.next_packet[packet];
    }
    ids[lane] = nearby.id();
  }
  return ids;
}

inline std::span<const SurfelId> SurfelIndex::within(const Float3& centre, float radius_m) {
  SurfelId* end = found_.data();
  const Wide3 centres = widened(centre);
  grid_.visit_box<3>(centre, Floats{} + radius_m, [&](const Packet& packet) {
    end += compress(packet.id, squared_norm(packet.position - centres) < squared(radius_m), end);
  });
  return {found_.data(), end};
}

}  // namespace lissom::dense
