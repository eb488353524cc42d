#include "map/dense/tile_pager.hpp"

#include <algorithm>
#include <limits>
#include <type_traits>

namespace lissom::dense {
namespace {

static_assert(std::is_trivially_copyable_v<Surfel>);

// Of the memory available, the rest is left to other programs and to the cache of files.
constexpr double kDefaultShare = 0.75;
// Shares of the limit: paging starts at the first and goes down to the second.
constexpr double kHighShare = 0.9;
constexpr double kLowShare = 0.8;
// If other things fill the memory, paging out the last tiles would gain little and slow much.
constexpr double kKeptShare = 0.1;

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

bool TilePager::is_short_of_memory() {
  return heap_.tidy_if_grown() > kHighShare * limit_bytes_;
}

void TilePager::page_out(std::vector<Tile*> tiles) {
  std::erase_if(tiles, [](const Tile* tile) { return tile->surfels.empty(); });
  double spare_bytes = -kKeptShare * limit_bytes_;
  for (const Tile* tile : tiles) spare_bytes += bytes_of(*tile);
  if (spare_bytes < (kHighShare - kLowShare) * limit_bytes_) return;

  double excess_bytes = std::min(heap_.tidy() - kLowShare * limit_bytes_, spare_bytes);
  std::ranges::sort(tiles, {}, &Tile::last_use);
  for (Tile* tile : tiles) {
    if (excess_bytes <= 0) break;
    excess_bytes -= bytes_of(*tile);
    tile->file_offset = file_.write(std::as_bytes(std::span(tile->surfels)));
    tile->surfels = std::vector<Surfel>();
  }
  heap_.tidy();
}

}  // namespace lissom::dense
