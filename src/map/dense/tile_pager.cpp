#include "map/dense/tile_pager.hpp"

#include <algorithm>
#include <limits>
#include <type_traits>

#include "common/error.hpp"

namespace lissom::dense {
namespace {

static_assert(std::is_trivially_copyable_v<Surfel>);

// Of the memory available, the rest is left to other programs and to the cache of files.
constexpr double kDefaultShare = 0.75;
// Paging starts this far below the limit, for what is taken between two checks, and goes down by a
// share of the limit.
constexpr double kLeastHeadroomBytes = 44e6;
constexpr double kHeadroomShare = 0.1;
constexpr double kPagedShare = 0.1;
// If other things fill the memory, paging out the last tiles would gain little and slow much.
constexpr double kKeptShare = 0.1;
// So many bytes of surfels stay in memory, or this share of all if that is more. But they keep to a
// share of the limit, as the last pass and saving need room, and no tile is paged out for those.
constexpr double kAlwaysHeldBytes = 140e6;
constexpr double kHeldShare = 1.0 / 3;
constexpr double kHeldShareOfLimit = 0.25;
// Far from the limit, the heap may grow so many times as untidy.
constexpr double kRoomySlack = 3;

double default_limit_bytes() {
  const std::optional<std::size_t> bytes = available_bytes();
  return bytes ? kDefaultShare * static_cast<double>(*bytes) : std::numeric_limits<double>::max();
}

double bytes_of(const Tile& tile) {
  return static_cast<double>(tile.surfels.capacity() * sizeof(Surfel));
}

}  // namespace

TilePager::TilePager(const MemoryLimit& limit)
    : limit_bytes_(limit.bytes ? static_cast<double>(*limit.bytes) : default_limit_bytes()),
      file_(limit.scratch_folder) {}

std::span<const Surfel> TilePager::peek(const TileContents& tile,
                                        std::vector<Surfel>& buffer) const {
  if (!tile.file_offset) return tile.surfels;
  buffer.resize(tile.size());
  file_.read(*tile.file_offset, std::as_writable_bytes(std::span(buffer)));
  return buffer;
}

void TilePager::page_in(TileContents& tile) {
  tile.last_use = ++uses_;
  if (!tile.file_offset) return;
  file_.release(*tile.file_offset, peek(tile, tile.surfels).size_bytes());
  tile.file_offset.reset();
}

void TilePager::make_room(std::size_t worked, const std::function<std::vector<Tile*>()>& all) {
  const double high_bytes =
      limit_bytes_ - std::max(kHeadroomShare * limit_bytes_, kLeastHeadroomBytes);
  if (heap_.tidy_if_grown(kRoomySlack) > high_bytes) keep_to_limit(all(), high_bytes);
  worked_ += worked;
  if (keeps_a_share_ && static_cast<double>(worked_ * sizeof(Surfel)) >
                            kPagedShare * std::max(held_bytes_, kAlwaysHeldBytes))
    keep_to_share(all());
}

void TilePager::keep_to_limit(const std::vector<Tile*>& tiles, double high_bytes) {
  double spare_bytes = -kKeptShare * limit_bytes_;
  for (const Tile* tile : tiles) spare_bytes += bytes_of(*tile);
  if (spare_bytes < kPagedShare * limit_bytes_ / 2) {
    heap_.tidy_if_grown();
    return;
  }
  page_out(tiles, std::min(heap_.tidy() - high_bytes + kPagedShare * limit_bytes_, spare_bytes));
  heap_.tidy();
}

void TilePager::keep_to_share(const std::vector<Tile*>& tiles) {
  worked_ = 0;
  held_bytes_ = 0;
  double all_bytes = 0;
  for (const Tile* tile : tiles) {
    held_bytes_ += bytes_of(*tile);
    all_bytes += static_cast<double>(tile->size() * sizeof(Surfel));
  }
  const double share_bytes = std::min(kHeldShare * all_bytes, kHeldShareOfLimit * limit_bytes_);
  try {
    page_out(tiles, held_bytes_ - std::max(kAlwaysHeldBytes, share_bytes));
  } catch (const Error&) {  // There is room in memory, so the disk is not needed yet.
    keeps_a_share_ = false;
  }
}

void TilePager::page_out(std::vector<Tile*> tiles, double bytes) {
  if (bytes <= 0) return;
  std::erase_if(tiles, [](const Tile* tile) { return tile->surfels.empty(); });
  std::ranges::sort(tiles, {}, &Tile::last_use);
  for (auto tile = tiles.begin(); tile != tiles.end() && bytes > 0; ++tile) {
    bytes -= bytes_of(**tile);
    (*tile)->file_offset = file_.write(std::as_bytes(std::span((*tile)->surfels)));
    (*tile)->surfels = std::vector<Surfel>();
  }
}

}  // namespace lissom::dense
