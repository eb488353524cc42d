#include <cstdlib>
#include <random>

#include "recording/replay.hpp"
#include "recording/writers/samples.hpp"
#include "settings/settings_sources.hpp"

namespace lissom::writers {
namespace {

/// Cuts the file, or overwrites a few places with noise or with extreme numbers.
std::string damaged(std::string file, std::mt19937& random) {
  if (random() % 4 == 0) return file.substr(0, random() % file.size());
  for (auto edits = 1 + random() % 6; edits > 0; --edits) {
    const std::array<std::string, 5> patches{bytes_of(static_cast<char>(random())), bytes_of(0),
                                             bytes_of(-1), bytes_of(0x7FFFFFFF),
                                             std::to_string(random())};
    const std::string& patch = patches[random() % patches.size()];
    file.replace(random() % file.size(), patch.size(), patch);
  }
  return file;
}

class DamageTo : public testing::TestWithParam<Samples> {};

/// Whatever the damage, reading ends in an Error or gives a stream that keeps every promise.
TEST_P(DamageTo, IsSurvived) {
  const Samples& samples = GetParam();
  const char* asked = std::getenv("LISSOM_DAMAGE_ROUNDS");
  const int rounds = asked != nullptr ? std::stoi(asked) : 60;
  const ScratchFolder folder;
  for (const auto& [name, content] : samples.beside) folder.write(name, content);
  const auto read = [&](const std::string& content) {
    folder.write(samples.file, content);
    return replay(folder / samples.input, load_settings({{folder / samples.input}}));
  };
  for (const std::string& content : samples.contents) {
    ASSERT_THAT(read(content).sweeps, testing::Not(IsEmpty()));
    for (int seed = 0; seed < rounds; ++seed) {
      SCOPED_TRACE(seed);
      std::mt19937 random(seed);
      try {
        read(damaged(content, random));
      } catch (const Error& error) {
        EXPECT_THAT(error.what(), HasSubstr(folder.path().string()));
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Damage, DamageTo, testing::ValuesIn(samples_of_every_format()),
                         [](const auto& one) { return one.param.format; });

TEST(Damage, ThatSendsSqliteRoundInARingEndsAllTheSame) {
  const ScratchFolder folder;
  std::vector<Event> events = small_clouds();
  std::erase_if(events, [](const Event& event) { return event.topic == "/odom"; });
  std::mt19937 random(1168);  // Its damage puts the row numbers of these out of order.
  EXPECT_THAT(replay(folder.write("walk", damaged(db3(events), random))).warnings,
              testing::Not(IsEmpty()));
}

TEST(Damage, ClaimsOfHugeSizesAreRefusedWithoutAllocating) {
  const ScratchFolder folder;
  const std::string fields = "FIELDS x y z\nPOINTS 40000000\nDATA ";
  EXPECT_THAT(refusal_of(folder.write("a.pcd", fields + "ascii\n1 2 3")),
              HasSubstr("fewer points"));
  EXPECT_THAT(refusal_of(folder.write("b.pcd", fields + "binary\n1234")),
              HasSubstr("fewer points"));
  const std::string block = bytes_of(4, 480'000'000, 0);
  EXPECT_THAT(refusal_of(folder.write("c.pcd", fields + "binary_compressed\n" + block)),
              HasSubstr("impossible size"));
}

}  // namespace
}  // namespace lissom::writers
