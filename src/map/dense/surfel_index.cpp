#include "map/dense/surfel_index.hpp"

#include <cmath>
#include <numeric>

#include "geometry/vectorised.hpp"
#include "map/dense/wide_surfel.hpp"

namespace lissom::dense {

[[gnu::noinline]] void SurfelIndex::make_room(std::size_t ids, std::size_t packets) {
  if (ids > slots_.size()) {
    const std::size_t size = ids + ids / 2;
    slots_.resize(size);
    normals_.resize(size);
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

void SurfelIndex::clear(float resolution_m) {
  grid_.cells_per_m = 1 / (SurfelGrid::kCellSpacings * resolution_m);
  // Packet zero stands for none. It counts as full, so that an empty cell starts a new one.
  // A search may read cells beyond the last.
  constexpr std::uint32_t kEmpty = kWideLanes - 1;
  grid_.last_slot.resize(SurfelGrid::cell_number(0, 0, SurfelGrid::kCellsPerEdge + 1), kEmpty);
  for (const int cell : std::span(cells_).first(used_packets_)) grid_.last_slot[cell] = kEmpty;
  used_packets_ = 1;
  make_room(1, 1);
}

void SurfelIndex::insert_found(std::size_t count, std::span<const Surfel> surfels) {
  for (std::size_t first = 0; first < count; first += kWideLanes) {
    const int lanes = static_cast<int>(std::min<std::size_t>(kWideLanes, count - first));
    const SurfelId* ids = &found_[first];
    const WideSurfel wide =
        unpack_surfels([&](int lane) -> auto& { return surfels[ids[std::min(lane, lanes - 1)]]; });
    const WideIntegers cells = grid_.cell_of(wide.centre);
    for (int lane = 0; lane < lanes; ++lane) {
      normals_[ids[lane]] = lane_of(wide.normal, lane);
      place(ids[lane], lane_of(wide.centre, lane), cells[lane]);
    }
  }
}

void SurfelIndex::reset(float resolution_m, std::span<const Surfel> surfels) {
  clear(resolution_m);
  make_room(surfels.size() + 1, 0);
  std::iota(found_.begin(), found_.begin() + std::ssize(surfels), 0);
  fully_vectorised([&] { insert_found(surfels.size(), surfels); });
}

void SurfelIndex::insert_near(SurfelGrid::CellSet cells, float reach_m,
                              std::span<const Surfel> surfels) {
  constexpr int kEdge = SurfelGrid::kCellsPerEdge;
  make_room(surfels.size() + 1, 0);
  fully_vectorised([&] {
    for (int round = 0; round < static_cast<int>(std::ceil(reach_m * grid_.cells_per_m)); ++round) {
      for (std::uint32_t& row : cells) row |= row << 1U | row >> 1U;
      for (const int stride : {1, kEdge}) {
        const SurfelGrid::CellSet before = cells;
        for (int i = stride; i < kEdge * kEdge; ++i) cells[i] |= before[i - stride];
        for (int i = stride; i < kEdge * kEdge; ++i) cells[i - stride] |= before[i];
      }
    }
    std::size_t count = 0;
    const auto size = static_cast<SurfelId>(surfels.size());
    for (SurfelId first = 0; first < size; first += kWideLanes) {
      const Wide3 centre = surfels_from(surfels, first).centre;
      const WideIntegers rows = grid_.steps_of(centre.z) * kEdge + grid_.steps_of(centre.y);
      WideIntegers bits{};
      for (int lane = 0; lane < kWideLanes; ++lane)
        bits[lane] = static_cast<int>(cells[rows[lane]]);
      const WideIntegers ids = first + kLaneNumbers;
      count += compress(ids, ((bits >> grid_.steps_of(centre.x) & 1) != 0) & (ids < size),
                        &found_[count]);
    }
    insert_found(count, surfels);
  });
}

}  // namespace lissom::dense
