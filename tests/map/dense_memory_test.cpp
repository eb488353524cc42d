#include <gmock/gmock.h>

#include <deque>

#include "map/dense/tile_pager.hpp"

namespace lissom::dense {
namespace {

TEST(DenseTilePager, KeepsTheTilesThatWereUsedLast) {
  // This process is larger than the limit, so all goes that may: a tenth of the limit is kept.
  constexpr std::size_t kSurfels = 1000;
  TilePager pager({.bytes = 25 * kSurfels * sizeof(Surfel)});
  std::vector<Tile> tiles(8);
  std::vector<Tile*> all;
  for (Tile& tile : tiles) {
    tile.surfels.assign(kSurfels, {.weight = static_cast<float>(all.size())});
    tile.blocks = {{.end = kSurfels}};
    pager.page_in(tile);
    all.push_back(&tile);
  }
  pager.page_in(tiles[0]);
  pager.make_room(0, [&] { return all; });

  for (std::size_t i = 0; i < tiles.size(); ++i) {
    EXPECT_EQ(tiles[i].surfels.capacity(), i == 0 || i == 7 ? kSurfels : 0) << i;
    EXPECT_EQ(tiles[i].size(), kSurfels);
    pager.page_in(tiles[i]);
    EXPECT_EQ(tiles[i].surfels.at(kSurfels - 1).weight, static_cast<float>(i));
  }
}

TEST(DenseTilePager, WithoutALimitHoldsASmallMapWholeAndLessThanHalfOfALargeOne) {
  constexpr std::uint32_t kSurfels = 100'000;
  TilePager pager({});
  std::deque<Tile> tiles;
  std::vector<Tile*> all;
  const auto held_share_of = [&](std::size_t count) {
    while (tiles.size() < count) {
      all.push_back(&tiles.emplace_back());
      tiles.back().surfels.resize(kSurfels);
      tiles.back().blocks = {{.end = kSurfels}};
      pager.page_in(tiles.back());
      pager.make_room(kSurfels, [&] { return all; });
    }
    return static_cast<double>(
               std::ranges::count_if(tiles, [](auto& tile) { return !tile.file_offset; })) /
           static_cast<double>(count);
  };
  EXPECT_EQ(held_share_of(25), 1);
  EXPECT_NEAR(held_share_of(80), 1.0 / 3, 0.05);
}

}  // namespace
}  // namespace lissom::dense
