#include <gmock/gmock.h>

#include "common/error.hpp"
#include "map/dense/tile_pager.hpp"
#include "support/message_of.hpp"
#include "support/scratch_folder.hpp"

namespace lissom::dense {
namespace {

using testing::AllOf;
using testing::HasSubstr;

TEST(DenseScratchFile, GivesBackWhatWasWrittenAndFillsGaps) {
  const ScratchFolder folder;
  ScratchFile file(folder.path());
  const auto write = [&](std::size_t size, int value) {
    return file.write(std::vector(size, static_cast<std::byte>(value)));
  };
  const std::uint64_t first = write(100, 1);
  const std::uint64_t second = write(50, 2);
  file.release(first, 100);
  EXPECT_EQ(write(60, 3), first);
  EXPECT_EQ(write(41, 4), 150U);
  EXPECT_EQ(write(40, 5), first + 60);

  std::vector<std::byte> bytes(50);
  file.read(second, bytes);
  EXPECT_THAT(bytes, testing::Each(std::byte{2}));
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

TEST(DenseScratchFile, RefusesAMissingFolderAtOnce) {
  const ScratchFolder folder;
  EXPECT_THAT(message_of<Error>([&] { const ScratchFile file(folder / "missing"); }),
              AllOf(HasSubstr("missing"), HasSubstr("map.scratch_folder")));
}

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
  ASSERT_TRUE(pager.is_short_of_memory());
  pager.page_out(all);

  for (std::size_t i = 0; i < tiles.size(); ++i) {
    EXPECT_EQ(tiles[i].surfels.capacity(), i == 0 || i == 7 ? kSurfels : 0) << i;
    EXPECT_EQ(tiles[i].size(), kSurfels);
    pager.page_in(tiles[i]);
    EXPECT_EQ(tiles[i].surfels.at(kSurfels - 1).weight, static_cast<float>(i));
  }
}

TEST(DenseTilePager, IsNotShortOfMemoryByDefault) {
  EXPECT_FALSE(TilePager({}).is_short_of_memory());
}

}  // namespace
}  // namespace lissom::dense
