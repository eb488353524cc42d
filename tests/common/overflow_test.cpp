#include <gmock/gmock.h>

#include "common/error.hpp"
#include "common/stored_log.hpp"
#include "support/message_of.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(ScratchFile, GivesBackWhatWasWrittenAndFillsGaps) {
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

TEST(ScratchFile, RefusesAMissingFolderAtOnce) {
  const ScratchFolder folder;
  EXPECT_THAT(message_of<Error>([&] { const ScratchFile file(folder / "missing"); }),
              AllOf(HasSubstr("missing"), HasSubstr("map.scratch_folder")));
}

TEST(StoredArray, GoesToDiskOnlyBeyondWhatMayBeHeld) {
  const auto overflow = std::make_shared<Overflow>("", 3 * sizeof(int), true);
  std::vector<int> buffer;
  StoredArray<int> held({1, 2}, overflow);
  EXPECT_THAT(held.peek(buffer), ElementsAre(1, 2));
  EXPECT_TRUE(buffer.empty());
  const StoredArray<int> spilled({3, 4}, overflow);
  EXPECT_THAT(spilled.peek(buffer), ElementsAre(3, 4));
  EXPECT_EQ(buffer.size(), 2U);

  held = {};
  buffer.clear();
  EXPECT_EQ(StoredArray<int>({5, 6, 7}, overflow).peek(buffer).size(), 3U);
  EXPECT_TRUE(buffer.empty());
}

TEST(StoredArray, StaysInMemoryWithoutADiskUnlessThatIsRequired) {
  const ScratchFolder folder;
  const auto store = [&](bool is_required) {
    return StoredArray<int>({1}, std::make_shared<Overflow>(folder / "missing", 0, is_required));
  };
  std::vector<int> buffer;
  const StoredArray<int> stored = store(false);
  EXPECT_THAT(stored.peek(buffer), ElementsAre(1));
  EXPECT_THAT(message_of<Error>([&] { store(true); }), HasSubstr("map.scratch_folder"));
}

TEST(StoredLog, GivesBackEveryValueFromDiskAndFromATape) {
  constexpr std::size_t kCount = 1024;
  StoredLog<std::size_t> log(std::make_shared<Overflow>("", 0, true));
  for (std::size_t i = 0; i < kCount; ++i) log.push_back(i + 7);
  StoredLog<std::size_t> again;
  for (std::size_t page = 0; page < log.pages(); ++page) {
    Tape written;
    log.write_page(page, written);
    Tape read(written.take());
    again.read_page(read);
  }
  for (const auto& one : {log, again}) {
    ASSERT_EQ(one.size(), kCount);
    EXPECT_EQ(one.front(), 7U);
    EXPECT_EQ(one.back(), kCount + 6);
    StoredLog<std::size_t>::Reader reader(one);
    for (std::size_t i = 0; i < kCount; ++i)
      EXPECT_EQ(reader[i * 301 % kCount], i * 301 % kCount + 7);
  }
}

}  // namespace
}  // namespace lissom
