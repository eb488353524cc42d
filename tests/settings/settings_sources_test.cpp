#include "settings/settings_sources.hpp"

#include <gmock/gmock.h>

#include "common/error.hpp"
#include "settings/settings.hpp"
#include "support/message_of.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

TEST(SettingsSources, EachOverridesThoseBeforeIt) {
  const ScratchFolder folder;
  folder.write("lissom.toml", "[lidar]\ntopic = 'beside'\nmin_range_m = 1\nmax_range_m = 10\n");
  const Settings settings =
      load_settings({{folder.write("walk.bag", "")},
                     folder.write("mine.toml", "[lidar]\nmin_range_m = 2\nmax_range_m = 20\n"),
                     {{"lidar.max_range_m=30", "--set"}}});
  EXPECT_EQ(settings.lidar.topic, "beside");
  EXPECT_EQ(settings.lidar.min_range_m, 2);
  EXPECT_EQ(settings.lidar.max_range_m, 30);
}

TEST(SettingsSources, AFileInTheInputHidesOneBesideIt) {
  const ScratchFolder folder;
  const auto beside = folder.write("lissom.toml", "");
  const auto inside = folder.write("first/lissom.toml", "");
  folder.write("second/0.bin", "");
  EXPECT_THAT(settings_files({{folder / "first"}, {}, {}}), testing::ElementsAre(inside));
  EXPECT_THAT(settings_files({{folder / "second"}, {}, {}}), testing::ElementsAre(beside));
  EXPECT_THAT(settings_files({{folder / "second/"}, {}, {}}), testing::ElementsAre(beside));
}

TEST(SettingsSources, SettingsThatLeaveNothingToMapAreRefused) {
  const auto complaint = [](const std::string& first, const std::string& second) {
    return message_of<UsageError>([&] { load_settings({{}, {}, {{first, ""}, {second, ""}}}); });
  };
  EXPECT_THAT(complaint("input.from_s=5", "input.to_s=5"), testing::HasSubstr("--to"));
  EXPECT_THAT(complaint("lidar.min_range_m=9", "lidar.max_range_m=8"),
              testing::HasSubstr("beyond lidar.min_range_m"));
}

}  // namespace
}  // namespace lissom
