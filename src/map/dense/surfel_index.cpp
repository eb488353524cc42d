#include "map/dense/surfel_index.hpp"

namespace lissom::dense {
namespace {

// A flat surface leaves about 16 surfels in a cell. What lies beyond the grid is in its outer
// cells.
constexpr int kCellSpacings = 4;
constexpr int kHaloCells = 2;
constexpr int kCellsPerEdge = kTileSpacings / kCellSpacings + 2 * kHaloCells;
// Where the empty lanes of a packet are. Its square is farther than any surfel can be.
constexpr float kFarM = 1e9F;

template <typename Integer>
Integer cell_number(Integer x, Integer y, Integer z) {
  return (z * kCellsPerEdge + y) * kCellsPerEdge + x;
}

/// The nearest surfel so far in each lane.
class Nearest {
 public:
  explicit Nearest(float limit_m2) : least_m2_(Floats{} + limit_m2) {}

  void offer(Floats distance_m2, Integers id) {
    id_ = distance_m2 < least_m2_ ? id : id_;
    least_m2_ = distance_m2 < least_m2_ ? distance_m2 : least_m2_;
  }

  [[nodiscard]] SurfelId of_all_lanes() const {
    Nearest all = *this;
    all.offer(swap_halves(all.least_m2_), swap_halves(all.id_));
    all.offer(swap_pairs(all.least_m2_), swap_pairs(all.id_));
    return all.id_[0];
  }

 private:
  template <typename Vector>
  static Vector swap_halves(Vector v) {
    return Vector{v[2], v[3], v[0], v[1]};
  }
  template <typename Vector>
  static Vector swap_pairs(Vector v) {
    return Vector{v[1], v[0], v[3], v[2]};
  }

  Floats least_m2_;
  Integers id_ = Integers{} + kNoSurfel;
};

}  // namespace

inline Integers SurfelIndex::steps_of(Floats coordinates) const {
  const Floats steps = coordinates * cells_per_m_ + static_cast<float>(kHaloCells);
  return __builtin_convertvector(clamped(steps, 0, kCellsPerEdge - 1), Integers);
}

inline int SurfelIndex::cell_of(const Float3& position) const {
  const Integers steps = steps_of(Floats{position.x, position.y, position.z});
  return cell_number(steps[0], steps[1], steps[2]);
}

inline void SurfelIndex::place(SurfelId id, const Float3& position, std::uint32_t slot) {
  Group& group = packets_[slot / kPacketSize].groups[slot / kLanes % kGroups];
  const std::uint32_t lane = slot % kLanes;
  group.position.x[lane] = position.x;
  group.position.y[lane] = position.y;
  group.position.z[lane] = position.z;
  group.id[lane] = id;
}

[[gnu::noinline]] void SurfelIndex::start_packet(int cell) {
  static constexpr Floats kFar = Floats{} + kFarM;
  static constexpr Group kEmptyGroup{.position = {kFar, kFar, kFar}, .id = {}};
  static constexpr Packet kEmptyPacket{{kEmptyGroup, kEmptyGroup}};
  filled_cells_.push_back(cell);
  next_packet_.push_back(last_slot_[cell] / kPacketSize);
  last_slot_[cell] = static_cast<std::uint32_t>(packets_.size() * kPacketSize - 1);
  packets_.push_back(kEmptyPacket);
}

void SurfelIndex::reset(float resolution_m, std::span<const Surfel> surfels) {
  cells_per_m_ = 1 / (kCellSpacings * resolution_m);
  // Packet zero stands for none. It counts as full, so that an empty cell starts a new one.
  // visit_box() may read cells beyond the last.
  constexpr std::uint32_t kEmpty = kPacketSize - 1;
  last_slot_.resize(cell_number(0, 0, kCellsPerEdge + 1), kEmpty);
  for (const int cell : filled_cells_) last_slot_[cell] = kEmpty;
  filled_cells_.clear();
  packets_.resize(1);
  next_packet_.resize(1);

  // In two loops, so that the second one's branch need not wait for the arithmetic of the first.
  if (normals_.size() < surfels.size()) normals_.resize(surfels.size());
  if (entries_.size() < surfels.size()) entries_.resize(surfels.size());
  for (std::size_t id = 0; id < surfels.size(); ++id) {
    const Float3 centre = surfels[id].centre();
    normals_[id] = surfels[id].normal();
    entries_[id] = {centre, cell_of(centre)};
  }
  for (std::size_t id = 0; id < surfels.size(); ++id) {
    place(static_cast<SurfelId>(id), entries_[id].position, next_slot(entries_[id].cell));
  }
}

inline std::uint32_t SurfelIndex::next_slot(int cell) {
  if (last_slot_[cell] % kPacketSize == kPacketSize - 1) start_packet(cell);
  return ++last_slot_[cell];
}

[[gnu::flatten]] void SurfelIndex::insert(SurfelId id, const Surfel& surfel) {
  if (static_cast<std::size_t>(id) >= normals_.size()) normals_.resize(2 * id + 1);
  const Float3 centre = surfel.centre();
  normals_[id] = surfel.normal();
  place(id, centre, next_slot(cell_of(centre)));
}

template <typename Visitor>
[[gnu::always_inline]] inline void SurfelIndex::visit_cell(int cell, Visitor visitor) const {
  for (std::uint32_t i = last_slot_[cell] / kPacketSize; i != 0; i = next_packet_[i]) {
#pragma GCC unroll 2
    for (const Group& group : packets_[i].groups) visitor(group);
  }
}

template <int kQuickCells, typename Visitor>
[[gnu::always_inline]] inline void SurfelIndex::visit_box(const Float3& centre, const Float3& reach,
                                                          Visitor visitor) {
  const Floats middle{centre.x, centre.y, centre.z};
  const Floats half{reach.x, reach.y, reach.z};
  const Integers low = steps_of(middle - half);
  const Integers more = steps_of(middle + half) - low;

  // The packets are queued without a branch for each cell, which the processor could not foresee.
  if (queue_.size() <= packets_.size()) queue_.resize(2 * packets_.size());
  std::uint32_t* end = queue_.data();
  const std::uint32_t* corner = &last_slot_[cell_number(low[0], low[1], low[2])];
  const auto enqueue = [&](int x, int y, int z) {
    const std::uint32_t packet = corner[cell_number(x, y, z)] / kPacketSize;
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
  for (const std::uint32_t* packet = queue_.data(); packet != end; ++packet) {
    const std::uint32_t next = next_packet_[*packet];
    *end = next;
    end += next != 0;
#pragma GCC unroll 2
    for (const Group& group : packets_[*packet].groups) visitor(group);
  }
}

[[gnu::flatten]] SurfelId SurfelIndex::nearest(const Probe& probe) {
  const Floats3 centre = in_every_lane(probe.centre);
  const Floats3 axis = in_every_lane(probe.axis);
  const float radius_m2 = squared(probe.radius_m);
  const float stretch_m2 = squared(probe.half_length_m) - radius_m2;
  const float discount = stretch_m2 / squared(probe.half_length_m);
  const Floats reach =
      root(radius_m2 + stretch_m2 * squared(Floats{probe.axis.x, probe.axis.y, probe.axis.z}));

  const auto search = [&](auto is_eligible) {
    Nearest found(kFarM);
    visit_box<3>(probe.centre, {reach[0], reach[1], reach[2]}, [&](const Group& group) {
      const Floats3 apart = group.position - centre;
      const Floats distance_m2 = squared_norm(apart) - discount * squared(dot(apart, axis));
      found.offer(is_eligible(group.id) ? distance_m2 : kFarM, group.id);
    });
    return found.of_all_lanes();
  };
  // Backs are rare, so the normals are read only when the nearest of all turns out to be one.
  const SurfelId id = search([](Integers /*ids*/) { return ~Integers{}; });
  if (id == kNoSurfel || dot(normals_[id], probe.axis) > 0) return id;
  return search([&](Integers ids) {
    return dot(gather3([&](int lane) { return normals_[ids[lane]]; }), axis) > 0;
  });
}

[[gnu::flatten]] Integers SurfelIndex::near(const Floats3& points, Floats radius_m,
                                            Integers wanted) {
  const Integers cells = cell_number(steps_of(points.x), steps_of(points.y), steps_of(points.z));
  const auto search = [&](int lane) {
    if (wanted[lane] == 0) return kNoSurfel;
    const Float3 point = lane_of(points, lane);
    const Floats3 centre = in_every_lane(point);
    const float reach_m = radius_m[lane];
    Nearest found(squared(reach_m));
    const auto offer = [&](const Group& group) {
      found.offer(squared_norm(group.position - centre), group.id);
    };
    visit_cell(cells[lane], offer);
    if (const SurfelId id = found.of_all_lanes(); id != kNoSurfel) return id;
    visit_box<2>(point, {reach_m, reach_m, reach_m}, offer);
    return found.of_all_lanes();
  };
  return Integers{search(0), search(1), search(2), search(3)};
}

[[gnu::flatten]] std::span<const SurfelId> SurfelIndex::within(const Float3& centre,
                                                               float radius_m) {
  if (found_.size() < packets_.size() * kPacketSize) found_.resize(packets_.size() * kPacketSize);
  const Floats3 centres = in_every_lane(centre);
  SurfelId* end = found_.data();
  visit_box<3>(centre, {radius_m, radius_m, radius_m}, [&](const Group& group) {
    const Integers inside = squared_norm(group.position - centres) < squared(radius_m);
#pragma GCC unroll 4
    for (int lane = 0; lane < kLanes; ++lane) {
      *end = group.id[lane];
      end -= inside[lane];
    }
  });
  return {found_.data(), end};
}

}  // namespace lissom::dense
