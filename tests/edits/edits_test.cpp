#include <gmock/gmock.h>

#include "common/error.hpp"
#include "edits/edit_list.hpp"
#include "edits/region.hpp"
#include "support/message_of.hpp"
#include "support/scratch_folder.hpp"

namespace lissom::edits {
namespace {

using testing::HasSubstr;
using Kind = Edit::Kind;

constexpr std::int64_t kSecond = 1'000'000'000;

std::vector<Edit> edits_of(const std::string& text) {
  const ScratchFolder scratch;
  return read_edits(scratch.write("e.toml", text));
}

TEST(EditsFile, KeepsTheOrderOfItsEntries) {
  const std::vector<Edit> edits = edits_of(
      "[[join]]\ntimes_s = [6, 151.5]\n\n"
      "[[apart]] # why not\nfirst_s = [0, 50]\nsecond_s = [80, inf]\nrecordings = [2, \"a.bag\"]\n"
      "[[distance]]\ntimes_s = [1, 2]\ndistance_m = 42\n"
      "[[join]]\ntimes_s = [7, 8]\n");
  ASSERT_EQ(edits.size(), 4);
  EXPECT_EQ(edits[0].kind, Kind::kJoin);
  EXPECT_EQ(edits[0].spans[1].from_s, 151.5);
  EXPECT_EQ(edits[1].kind, Kind::kApart);
  EXPECT_EQ(edits[1].spans[0].to_s, 50);
  EXPECT_EQ(edits[1].spans[0].recording, "2");
  EXPECT_EQ(edits[1].spans[1].recording, "a.bag");
  EXPECT_THAT(edits[1].source, HasSubstr("e.toml, line 4"));
  EXPECT_EQ(edits[2].distance_m, 42);
  EXPECT_EQ(edits[3].spans[0].from_s, 7);
}

TEST(Erasure, HoldsWhatIsInItsConcavePrismAndWithinTheLassoAsTheEyeSeesIt) {
  const std::string prism =
      "[[erase]]\noutline = [[0, 0], [8, 0], [8, 4], [4, 4], [4, 8], [0, 8]]\nheights = [0, 4]\n";
  const Pose map_from_region{Quaternion(Eigen::AngleAxisd(1, Vector3::UnitZ())), {100, 0, 5}};
  const PlacedRegion whole(edits_of(prism)[0].region, map_from_region);
  EXPECT_TRUE(whole.holds(map_from_region * Vector3(7, 3, 1)));
  EXPECT_TRUE(whole.bounds().contains(map_from_region * Vector3(7.9, 3.9, 3.9)));
  EXPECT_FALSE(whole.holds(map_from_region * Vector3(5, 5, 1)));
  EXPECT_FALSE(whole.holds(map_from_region * Vector3(7, 3, 4.1)));

  // The loop is 1 m wide at 2 m from the eye, and so 2 m wide at 4 m.
  const PlacedRegion cone(
      edits_of(prism +
               "lasso = [[3, 1.5, 1], [3, 2.5, 1], [3, 2.5, 3], [3, 1.5, 3]]\neye = [1, 2, 2]")[0]
          .region,
      map_from_region);
  EXPECT_TRUE(cone.holds(map_from_region * Vector3(5, 2.9, 2)));
  EXPECT_FALSE(cone.holds(map_from_region * Vector3(5, 3.1, 2)));
  EXPECT_FALSE(cone.holds(map_from_region * Vector3(0.5, 2, 2)));
  EXPECT_FALSE(cone.holds(map_from_region * Vector3(9, 2, 2)));
}

TEST(Join, HasItsPoseTurnedRoundWhenTheLaterTimeComesFirst) {
  const std::vector<MappedRecording> recordings{{"a", 0, 0, 100 * kSecond}};
  const Edit join =
      edits_of("[[join]]\ntimes_s = [50, 5]\npose = [2, 0, 0, 0, 0, 0.7071068, 0.7071068]")[0];
  const StampedEdit stamped = stamp(join, recordings, {});
  EXPECT_EQ(stamped.spans[0].from_ns, 5 * kSecond);
  EXPECT_TRUE(pose_of(stamped.pose).translation.isApprox(Vector3(0, 2, 0), 1e-6));
}

TEST(EditsFile, ReadsWhatWindowsSavesAndAnEmptyFile) {
  EXPECT_EQ(edits_of("\xEF\xBB\xBF[[join]]\r\ntimes_s = [6, 9]\r\n").size(), 1);
  EXPECT_TRUE(edits_of("").empty());
}

TEST(EditsFile, NamesTheLineAndTheCauseOfAMistake) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"\n[[joint]]\ntimes_s = [1, 2]", "line 2: there is no edit 'joint'"},
      {"[[join]]\n\ntime_s = [1, 2]", "line 3: [[join]] has no 'time_s'"},
      {"\n\n[[join]]\n", "line 3: [[join]] needs times_s"},
      {"[[join]]\ntimes_s = [1]", "line 2: times_s cannot be"},
      {"[[join]]\ntimes_s = [1, \"2:30\"]", "line 2: times_s cannot be"},
      {"[[join]]\ntimes_s = [1, nan]", "line 2: times_s cannot be"},
      {"[[join]]\ntimes_s = [1 2]", "line 2: this is not valid TOML"},
      {"[[join]]\ntimes_s = [1, 2]\nrecordings = [1]", "line 3: recordings cannot be"},
      {"[[apart]]\nfirst_s = [5, 1]\nsecond_s = [7, 8]", "Give the earlier time first"},
      {"[[distance]]\ntimes_s = [1, 2]\ndistance_m = -3", "line 3: distance_m cannot be -3"},
      {"[[join]]\ntimes_s = [1, 2]\npose = [0, 0, 0, 0, 0, 0, 2]", "line 3: pose cannot be"},
      {"[[erase]]\noutline = [[0, 0], [1, 1]]\nheights = [0, 1]", "line 2: outline cannot be"},
      {"[[erase]]\noutline = [[0, 0], [1, 1], [0, 1]]\nheights = [1, 0]",
       "Give the lower one first"},
      {"[[erase]]\noutline = [[0, 0], [1, 1], [0, 1]]\nheights = [0, 1]\neye = [0, 0, 9]",
       "[[erase]] needs lasso"},
      {"join = [1, 2]", "line 1: write [[join]]"},
  };
  for (const auto& mistake : mistakes) {
    EXPECT_THAT(message_of<UsageError>([&] { edits_of(mistake.first); }),
                HasSubstr(mistake.second));
  }
}

std::vector<MappedRecording> two_recordings() {
  return {{"a.bag", 100 * kSecond, 110 * kSecond, 160 * kSecond},
          {"b.bag", 200 * kSecond, 200 * kSecond, 230 * kSecond}};
}

TEST(EditList, CountsTimesFromEachRecordingsStartAndClipsSpans) {
  const StampedEdit edit =
      stamp({Kind::kApart, {{{5, 20, "b.bag"}, {0, 999, "1"}}}}, two_recordings(), {});
  EXPECT_EQ(edit.spans[0], (loops::StampSpan{110 * kSecond, 160 * kSecond}));
  EXPECT_EQ(edit.spans[1], (loops::StampSpan{205 * kSecond, 220 * kSecond}));
}

TEST(EditList, RefusesARecordingOrAMomentThatIsNotThere) {
  const auto refusal_of = [](const Edit::Span& span) {
    return message_of<UsageError>([&] {
      stamp({Kind::kJoin, {span, span}}, two_recordings(), {});
    });
  };
  EXPECT_THAT(refusal_of({20, 20}), HasSubstr("several recordings. It has 1 (a.bag), 2 (b.bag)"));
  EXPECT_THAT(refusal_of({20, 20, "3"}), HasSubstr("no recording '3'"));
  EXPECT_THAT(refusal_of({70, 70, "1"}), HasSubstr("mapped from 10.0 to 60.0 s"));
}

TEST(EditList, LetsALaterEditOverrideAnEarlier) {
  const auto at = [](std::int64_t time_s) {
    return loops::StampSpan{time_s * kSecond, time_s * kSecond};
  };
  const StampedEdit join{Kind::kJoin, {at(6), at(150)}};
  const StampedEdit apart{Kind::kApart, {{{0, 50 * kSecond}, {80 * kSecond, 160 * kSecond}}}};
  const StampedEdit elsewhere{Kind::kJoin, {at(60), at(150)}};
  const StampedEdit distance{Kind::kDistance, {at(6), at(150)}, 40};
  const auto overrides = [](const StampedEdit& later, const StampedEdit& earlier) {
    const std::array both{earlier, later};
    return is_overridden(both, 0) && !is_overridden(both, 1);
  };
  EXPECT_TRUE(overrides(apart, join));
  EXPECT_TRUE(overrides(join, apart));
  EXPECT_TRUE(overrides(distance, distance));
  EXPECT_FALSE(overrides(apart, elsewhere));
  EXPECT_FALSE(overrides(apart, distance));
}

}  // namespace
}  // namespace lissom::edits
