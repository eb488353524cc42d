#include "recording/replay.hpp"

namespace lissom::writers {
namespace {

struct Variant {
  std::string name;
  std::string (*write)(const std::vector<Event>&, const Storage&);
  Storage storage;
};

void PrintTo(const Variant& variant, std::ostream* stream) {
  *stream << variant.name;
}

void expect_whole_walk(const Replay& read, int sweeps) {
  ASSERT_EQ(read.sweeps.size(), sweeps);
  expect_timed_ring(read.sweeps.back(), at((sweeps - 1) * 0.1));
  ASSERT_EQ(read.samples.size(), 10 * sweeps);
  EXPECT_EQ(read.samples[3].stamp_ns, at(0.03));
  EXPECT_EQ(read.samples[3].gyro_rad_s, Vector3(0.01, 0.02, 0.03));
  EXPECT_EQ(read.samples[3].accel_m_s2, Vector3(0, 0, 9.8));
}

class EveryContainer : public testing::TestWithParam<Variant> {
 protected:
  static std::string file_of(const std::vector<Event>& events) {
    return GetParam().write(events, GetParam().storage);
  }
  ScratchFolder folder;
};

TEST_P(EveryContainer, GivesBackWhatWasWrittenWithoutAWarning) {
  const Replay read = replay(folder.write("any name? 100%", file_of(walk(12))));
  expect_whole_walk(read, 12);
  EXPECT_THAT(read.warnings, IsEmpty());
  EXPECT_EQ(read.totals.points, 12 * kRingPoints);
  EXPECT_NEAR(read.totals.seconds, 1.2, 1e-3);
}

TEST_P(EveryContainer, MergesTopicsThatWereWrittenOneAfterTheOther) {
  std::vector<Event> events = walk(40);
  std::ranges::stable_sort(events, std::greater(), &Event::topic);
  const Replay read = replay(folder.write("walk", file_of(events)));
  expect_whole_walk(read, 40);
  EXPECT_THAT(read.warnings, IsEmpty());
}

TEST_P(EveryContainer, IsReadUpToACut) {
  const std::string file = file_of(walk(20));
  const Replay read = replay(folder.write("walk", file.substr(0, file.size() * 7 / 10)));
  EXPECT_THAT(read.sweeps.size(), AllOf(testing::Ge(10), testing::Le(15)));
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("walk is cut off")));
}

TEST_P(EveryContainer, JoinsPiecesGivenInAnyOrder) {
  const std::vector<Event> events = walk(12);
  const auto first = folder.write("b", file_of({events.begin(), events.begin() + 50}));
  const auto second = folder.write("a", file_of({events.begin() + 50, events.end()}));
  const Replay read = replay_pieces({second, first});
  expect_whole_walk(read, 12);
  EXPECT_THAT(read.warnings, IsEmpty());
}

INSTANTIATE_TEST_SUITE_P(
    Containers, EveryContainer,
    testing::Values(Variant{"Bag", ros1_bag, {}}, Variant{"BagBz2", ros1_bag, {"bz2"}},
                    Variant{"BagLz4", ros1_bag, {"lz4"}}, Variant{"Mcap", mcap, {}},
                    Variant{"McapZstd", mcap, {"zstd"}}, Variant{"McapLz4", mcap, {"lz4"}},
                    Variant{"McapWithoutSummary", mcap, {"zstd", false}},
                    Variant{"McapWithoutChunks", mcap, {"", true, false}}, Variant{"Db3", db3, {}}),
    testing::PrintToStringParamName());

TEST(Containers, ABagThatWasNeverClosedIsReadWhole) {
  const ScratchFolder folder;
  const Replay read = replay(folder.write("walk.bag.active", ros1_bag(walk(12), {"", false})));
  expect_whole_walk(read, 12);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("was not closed")));
}

TEST(Containers, ARos2FolderMayBeCompressedByFileOrByMessage) {
  const ScratchFolder folder;
  const Storage by_message{"", true, true, true};
  folder.write("a/walk_0.db3.zstd", packed(db3(walk(5)), "zstd"));
  folder.write("a/walk_0.db3", db3(walk(5)));  // As a player leaves it.
  folder.write("b/walk_0.mcap.zstd", packed(mcap(walk(5)), "zstd"));
  folder.write("c/walk_0.db3", db3(walk(5), by_message));
  folder.write("d/walk_0.mcap", mcap(walk(5), by_message));
  folder.write("d/metadata.yaml", "rosbag2_bagfile_information: {}");
  for (const char* name : {"a", "b", "c/", "d", "d/metadata.yaml"}) {
    const Replay read = replay(folder / name);
    expect_whole_walk(read, 5);
    EXPECT_THAT(read.warnings, IsEmpty()) << name;
  }
  EXPECT_THAT(names_in(folder / "c"), ElementsAre("walk_0.db3"));
}

TEST(Containers, SensorsRecordedIntoSeparateFilesAreMerged) {
  const ScratchFolder folder;
  for (const std::string topic : {"/points", "/imu"}) {
    std::vector<Event> events = walk(40);
    std::erase_if(events, [&](const Event& event) { return event.topic != topic; });
    folder.write(topic.substr(1) + ".bag", ros1_bag(events));
  }
  expect_whole_walk(replay(folder.path()), 40);
}

TEST(Containers, AMissingPieceIsPointedOut) {
  const ScratchFolder folder;
  const std::vector<Event> events = walk(50);
  folder.write("walk_0.mcap", mcap({events.begin(), events.begin() + 100}));
  folder.write("walk_2.mcap", mcap({events.end() - 100, events.end()}));
  EXPECT_THAT(replay(folder.path()).warnings, ElementsAre(HasSubstr("A piece may be missing")));
}

TEST(Containers, ADamagedChunkCostsOnlyThatChunk) {
  const ScratchFolder folder;
  std::string file = ros1_bag(walk(20), {"bz2"});
  file[file.find("BZh", file.size() / 2) + 10] ^= 1;  // In the checksum of its first block.
  const Replay read = replay(folder.write("walk.bag", file));
  EXPECT_EQ(read.sweeps.size() + read.samples.size(), 220 - kChunkMessages);
  EXPECT_THAT(read.warnings, ElementsAre("Skipped damaged chunks of the recording: 1"));
}

TEST(Containers, WithoutAnIndexTheWayIsFoundAgainAfterDamage) {
  const ScratchFolder folder;
  for (const std::string& whole :
       {ros1_bag(walk(40), {"", false}), ros1_bag(walk(40), {"lz4", false}),
        mcap(walk(40), {"", false}), mcap(walk(40), {"zstd", false})}) {
    for (const char filling : {'\0', '\xFF', '\x05'}) {
      std::string file = whole;
      // A tenth of the file is two chunks' worth, and may touch four.
      file.replace(file.size() / 2, file.size() / 10, file.size() / 10, filling);
      const Replay read = replay(folder.write("walk", file));
      EXPECT_GE(read.sweeps.size() + read.samples.size(), 440 - 4 * kChunkMessages);
      EXPECT_EQ(read.samples.back().stamp_ns, at(3.99));
      EXPECT_THAT(read.warnings, Contains("Skipped damaged stretches of the recording: 1"));
    }
  }
}

TEST(Containers, AChunkWhoseLengthLeadsPastTheEndCostsOnlyThatChunk) {
  const ScratchFolder folder;
  std::string file = ros1_bag(walk(20), {"", false});
  file.replace(file.find("size=", file.size() / 2) + 9, 4, bytes_of(0x7000'0000));
  const Replay read = replay(folder.write("walk.bag", file));
  EXPECT_EQ(read.sweeps.size() + read.samples.size(), 220 - kChunkMessages);
}

TEST(Containers, ADamagedPageOfADatabaseCostsOnlyItsRows) {
  const ScratchFolder folder;
  constexpr std::size_t kPageBytes = 4096;
  std::string file = db3(walk(40));
  const std::size_t place = file.find(bytes_of(9.8), file.size() / 2);
  file.replace(place / kPageBytes * kPageBytes, kPageBytes, kPageBytes, '\0');
  const Replay read = replay(folder.write("walk.db3", file));
  EXPECT_GE(read.sweeps.size() + read.samples.size(), 440 - 14);  // A page has room for 12.
  EXPECT_THAT(read.warnings, Contains("Skipped damaged stretches of the recording: 1"));
}

TEST(Containers, ADatabaseWhoseTableIsAnEndlessViewIsRefused) {
  const ScratchFolder folder;
  const std::string sql =
      "DROP TABLE topics; CREATE VIEW topics AS WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT "
      "id FROM n) SELECT id, 0 name, 0 type, 0 serialization_format FROM n WHERE id = 2;";
  EXPECT_THAT(refusal_of(folder.write("walk.db3", db3(walk(1), {.last_sql = sql}))),
              HasSubstr("not the database of a ROS 2 recording"));
}

TEST(Containers, APieceThatCannotBeReadCostsOnlyThatPiece) {
  const ScratchFolder folder;
  const auto first = folder.write("walk_0.mcap", std::string(100, '\0'));
  const auto second = folder.write("walk_1.mcap", mcap(walk(5)));
  const auto third = folder.write("walk_2.mcap", "");
  const Replay read = replay(folder.path());
  expect_whole_walk(read, 5);
  EXPECT_THAT(read.warnings, ElementsAre(AllOf(HasSubstr(first.string()), EndsWith(": 2"))));
  expect_whole_walk(replay_pieces({second, third}), 5);
}

TEST(Containers, AChunkThatFailsItsChecksumIsNotBelieved) {
  const ScratchFolder folder;
  for (const char* compression : {"", "zstd"}) {
    const std::string file = mcap(walk(20), {.compression = compression, .has_checksums = true});
    EXPECT_THAT(replay(folder.write("walk.mcap", file)).warnings, IsEmpty());
  }
  std::string file = mcap(walk(20), {.has_checksums = true});
  file[file.find(bytes_of(9.8), file.size() / 2)] ^= 1;
  const Replay read = replay(folder.write("walk.mcap", file));
  EXPECT_EQ(read.sweeps.size() + read.samples.size(), 220 - kChunkMessages);
  EXPECT_THAT(read.warnings, Contains("Skipped damaged chunks of the recording: 1"));
}

TEST(AnIndexThatLeavesSomethingOut, CostsNoMessage) {
  std::string miscounted = ros1_bag(walk(10));
  miscounted[miscounted.find("chunk_count=") + 12] = 2;
  const ScratchFolder folder;
  for (const std::string& file : {mcap(walk(10), {.ends_loose = true}),
                                  mcap(walk(10), {.repeats_schemas = false}), miscounted}) {
    const Replay read = replay(folder.write("walk", file));
    EXPECT_EQ(read.sweeps.size(), 10);
    EXPECT_EQ(read.samples.size(), replay_events(walk(10)).samples.size());
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

}  // namespace
}  // namespace lissom::writers
