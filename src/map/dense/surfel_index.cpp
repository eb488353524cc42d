#include "map/dense/surfel_index.hpp"

#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

constexpr std::uint32_t kPacketSlots = SurfelGrid::kPacketSize;

constexpr SurfelGrid::Packet empty_packet() {
  SurfelGrid::Packet packet{};
  for (auto* coordinates : {&packet.x, &packet.y, &packet.z}) coordinates->fill(SurfelGrid::kFarM);
  return packet;
}

}  // namespace

inline void SurfelIndex::place(SurfelId id, const Float3& position, int cell) {
  if (grid_.last_slot[cell] % kPacketSlots == kPacketSlots - 1) start_packet(cell);
  const std::uint32_t slot = ++grid_.last_slot[cell];
  SurfelGrid::Packet& packet = grid_.packets[slot / kPacketSlots];
  const std::uint32_t lane = slot % kPacketSlots;
  packet.x[lane] = position.x;
  packet.y[lane] = position.y;
  packet.z[lane] = position.z;
  packet.id[lane] = id;
}

[[gnu::noinline]] void SurfelIndex::start_packet(int cell) {
  static constexpr SurfelGrid::Packet kEmptyPacket = empty_packet();
  filled_cells_.push_back(cell);
  grid_.next_packet.push_back(grid_.last_slot[cell] / kPacketSlots);
  grid_.last_slot[cell] = static_cast<std::uint32_t>(grid_.packets.size() * kPacketSlots - 1);
  grid_.packets.push_back(kEmptyPacket);
  if (grid_.queue.size() <= grid_.packets.size()) grid_.queue.resize(2 * grid_.packets.size());
}

void SurfelIndex::reset(float resolution_m, std::span<const Surfel> surfels) {
  grid_.cells_per_m = 1 / (SurfelGrid::kCellSpacings * resolution_m);
  // Packet zero stands for none. It counts as full, so that an empty cell starts a new one.
  // A search may read cells beyond the last.
  constexpr std::uint32_t kEmpty = kPacketSlots - 1;
  grid_.last_slot.resize(SurfelGrid::cell_number(0, 0, SurfelGrid::kCellsPerEdge + 1), kEmpty);
  for (const int cell : filled_cells_) grid_.last_slot[cell] = kEmpty;
  filled_cells_.clear();
  grid_.packets.resize(1);
  grid_.next_packet.resize(1);
  if (grid_.queue.empty()) grid_.queue.resize(2);

  // In two loops, so that the second one's branch need not wait for the arithmetic of the first.
  if (grid_.normals.size() < surfels.size()) grid_.normals.resize(surfels.size());
  if (entries_.size() < surfels.size()) entries_.resize(surfels.size());
  vectorised([this, surfels] {
    for (std::size_t id = 0; id < surfels.size(); ++id) {
      const Float3 normal = surfels[id].normal();
      const Float3 centre = surfels[id].centre();
      grid_.normals[id] = normal;
      entries_[id] = {centre, grid_.cell_of(centre)};
    }
    for (std::size_t id = 0; id < surfels.size(); ++id) {
      place(static_cast<SurfelId>(id), entries_[id].position, entries_[id].cell);
    }
  });
}

void SurfelIndex::insert(SurfelId id, const Surfel& surfel) {
  if (static_cast<std::size_t>(id) >= grid_.normals.size()) grid_.normals.resize(2 * id + 1);
  vectorised([this, id, &surfel] {
    const Float3 centre = surfel.centre();
    grid_.normals[id] = surfel.normal();
    place(id, centre, grid_.cell_of(centre));
  });
}

}  // namespace lissom::dense
