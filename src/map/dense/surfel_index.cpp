#include "map/dense/surfel_index.hpp"

#include "geometry/vectorised.hpp"

namespace lissom::dense {

[[gnu::noinline]] void SurfelIndex::make_room(std::size_t ids, std::size_t packets) {
  if (ids > slots_.size()) {
    const std::size_t size = ids + ids / 2;
    slots_.resize(size);
    normals_.resize(size);
    entries_.resize(size);
    found_.resize(size + kWideLanes);
  }
  if (packets > cells_.size()) {
    const std::size_t size = packets + packets / 2;
    cells_.resize(size);
    grid_.packets.resize(size);
    grid_.next_packet.resize(size);
    grid_.queue.resize(size + 1);
  }
}

void SurfelIndex::reset(float resolution_m, std::span<const Surfel> surfels) {
  grid_.cells_per_m = 1 / (SurfelGrid::kCellSpacings * resolution_m);
  // Packet zero stands for none. It counts as full, so that an empty cell starts a new one.
  // A search may read cells beyond the last.
  constexpr std::uint32_t kEmpty = kWideLanes - 1;
  grid_.last_slot.resize(SurfelGrid::cell_number(0, 0, SurfelGrid::kCellsPerEdge + 1), kEmpty);
  for (const int cell : std::span(cells_).first(used_packets_)) grid_.last_slot[cell] = kEmpty;
  used_packets_ = 1;
  make_room(surfels.size() + 1, 1);

  // In two loops, so that the second one's branch need not wait for the arithmetic of the first.
  fully_vectorised([this, surfels] {
    for (std::size_t id = 0; id < surfels.size(); ++id) {
      const Float3 centre = surfels[id].centre();
      normals_[id] = surfels[id].normal();
      entries_[id] = {centre, grid_.cell_of(centre)};
    }
    for (std::size_t id = 0; id < surfels.size(); ++id) {
      place(static_cast<SurfelId>(id), entries_[id].position, entries_[id].cell);
    }
  });
}

}  // namespace lissom::dense
