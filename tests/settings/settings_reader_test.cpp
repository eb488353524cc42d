#include "settings/settings_reader.hpp"

#include <gmock/gmock.h>

#include "common/error.hpp"
#include "support/message_of.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

Settings from_file(std::string_view bytes) {
  const ScratchFolder folder;
  Settings settings;
  apply_settings_file(folder.write("rig.toml", bytes), settings);
  return settings;
}

Settings from_typed(std::string_view assignment) {
  Settings settings;
  apply_assignment(assignment, "--set", settings);
  return settings;
}

std::string complaint_about_file(std::string_view bytes) {
  return message_of<UsageError>([&] { from_file(bytes); });
}

std::string complaint_about_typed(std::string_view assignment) {
  return message_of<UsageError>([&] { from_typed(assignment); });
}

TEST(SettingsFile, SetsWhatItNamesAndNothingElse) {
  const Settings settings = from_file(
      "map.resolution_m = 1\n[lidar]\ndeskewed = false\npose_in_imu = [1, 2, 3, 0, 0, 0.71, "
      "0.71]\n");
  EXPECT_EQ(settings.map.resolution_m, 1.0);
  EXPECT_EQ(settings.lidar.deskewed, false);
  EXPECT_LT((settings.lidar.pose_in_imu.value() * Vector3(1, 0, 0) - Vector3(1, 3, 3)).norm(),
            1e-9);
  EXPECT_FALSE(settings.input.to_s);
}

TEST(SettingsFile, MayComeFromWindows) {
  const std::string text = "[imu]\r\ntopic = '/a'\r\n";
  std::string little_endian = "\xFF\xFE";
  std::string big_endian = "\xFE\xFF";
  for (const char letter : text) {
    little_endian += {letter, '\0'};
    big_endian += {'\0', letter};
  }
  for (const std::string& bytes : {text, "\xEF\xBB\xBF" + text, little_endian, big_endian,
                                   text + "\x1A", std::string("[imu]\rtopic\u00A0= '/a'\r")}) {
    EXPECT_EQ(from_file(bytes).imu.topic, "/a");
  }
}

TEST(SettingsFile, AMistakeIsNamedWithItsFileAndLine) {
  EXPECT_THAT(complaint_about_file("[lidar]\n\ndeskewd = true\n"),
              AllOf(HasSubstr("rig.toml, line 3"), HasSubstr("Did you mean lidar.deskewed?")));
  EXPECT_THAT(complaint_about_file("[lidar]\ndeskewed = 1\n"),
              AllOf(HasSubstr("line 2: lidar.deskewed cannot be 1"), HasSubstr("true or false")));
  EXPECT_THAT(complaint_about_file("[lidar]\ntopic = /points\n"),
              HasSubstr("rig.toml, line 2: this is not valid TOML"));
}

TEST(SettingsFile, AMissingFileOrAFolderIsAUsageError) {
  const ScratchFolder folder;
  Settings settings;
  for (const std::filesystem::path& path : {folder / "absent.toml", folder.path()}) {
    EXPECT_THAT(message_of<UsageError>([&] { apply_settings_file(path, settings); }),
                HasSubstr(path.string()));
  }
}

TEST(Assignment, TextNeedsNoQuotes) {
  EXPECT_EQ(from_typed("lidar.topic=/points").lidar.topic, "/points");
  EXPECT_EQ(from_typed("lidar.topic = \"/points\"").lidar.topic, "/points");
  EXPECT_EQ(from_typed("lidar.topic=32").lidar.topic, "32");
}

TEST(Assignment, TakesNumbersAsPeopleTypeThem) {
  for (const std::string number : {"0.05", ".05", "5e-2", "+0.05"}) {
    EXPECT_EQ(from_typed("map.resolution_m=" + number).map.resolution_m, 0.05) << number;
  }
}

TEST(Assignment, RefusesWhatIsNotANumberInRange) {
  for (const std::string value : {"0", "-1", "20", "nan", "inf", "2cm", "0,02", "true", ""}) {
    EXPECT_THAT(complaint_about_typed("map.resolution_m=" + value),
                AllOf(HasSubstr("--set: map.resolution_m"), HasSubstr("0.005 to 2, in metres")));
  }
}

TEST(Assignment, RefusesWhatIsNotAPose) {
  for (const std::string value : {"[0, 0, 0, 0, 0, 0]", "[0, 0, 0, 0, 0, 0, 0]", "1",
                                  "[120, 0, 0, 0, 0, 0, 1]", "[0, 0, nan, 0, 0, 0, 1]"}) {
    EXPECT_THAT(complaint_about_typed("lidar.pose_in_imu=" + value),
                HasSubstr("[x, y, z, qx, qy, qz, qw]"));
  }
}

TEST(Assignment, NeedsAnEqualsSign) {
  EXPECT_THAT(complaint_about_typed("lidar.deskewed"), HasSubstr("KEY=VALUE"));
}

TEST(Assignment, AnUnknownKeyGetsAGuessOnlyWhenOneIsNear) {
  EXPECT_THAT(complaint_about_typed("resolution=1"), HasSubstr("mean map.resolution_m?"));
  EXPECT_THAT(complaint_about_typed("IMU.Topic=a"), HasSubstr("mean imu.topic?"));
  EXPECT_THAT(complaint_about_typed("lidar.max_range=9"), HasSubstr("mean lidar.max_range_m?"));
  EXPECT_THAT(complaint_about_typed("colour.gamma=1"),
              AllOf(Not(HasSubstr("mean")), HasSubstr("lissom config")));
}

}  // namespace
}  // namespace lissom
