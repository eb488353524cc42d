#include "settings/settings_table.hpp"

#include <gmock/gmock.h>

#include "settings/settings_reader.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

using testing::HasSubstr;

Settings read_over(Settings settings, const std::string& toml) {
  const ScratchFolder folder;
  apply_settings_file(folder.write("lissom.toml", toml), settings);
  return settings;
}

TEST(SettingsTable, TheListedDefaultsReadBackAsTheDefaults) {
  Settings changed;
  changed.lidar.min_range_m = 5;
  changed.imu.enabled = false;
  const Settings read = read_over(changed, settings_as_toml({}));
  EXPECT_EQ(read.lidar.min_range_m, Settings().lidar.min_range_m);
  EXPECT_EQ(settings_as_toml(read), settings_as_toml({}));
}

TEST(SettingsTable, WhatIsFoundFromTheDataIsCommentedOut) {
  EXPECT_THAT(settings_as_toml({}), HasSubstr("in metres.\n# resolution_m = 0.02\n"));
  EXPECT_THAT(settings_as_toml({}), HasSubstr("\nmax_range_m = 200.0\n"));
}

TEST(SettingsTable, EverySettingHasADefaultOrAnExampleThatItAccepts) {
  Settings settings;
  for (const Setting& setting : settings_table(settings)) {
    const std::string key(setting.key);
    EXPECT_NE(setting.value_as_toml().has_value(), !setting.example.empty()) << key;
    apply_assignment(key + '=' + setting.value_as_toml().value_or(std::string(setting.example)),
                     "example", settings);
    EXPECT_TRUE(setting.value_as_toml()) << key;
  }
}

TEST(SettingsTable, SetValuesSurviveWritingAndReading) {
  Settings settings;
  settings.lidar.topic = R"(/odd "name"\)";
  settings.lidar.pose_in_imu = Pose{{0.8, 0, 0.6, 0}, {1, -2, 3}};
  settings.map.resolution_m = 0.035;
  const Settings read = read_over({}, settings_as_toml(settings));
  EXPECT_EQ(read.lidar.topic, settings.lidar.topic);
  EXPECT_EQ(read.map.resolution_m, 0.035);
  EXPECT_EQ(read.lidar.pose_in_imu.value().translation, Vector3(1, -2, 3));
  EXPECT_NEAR(read.lidar.pose_in_imu.value().rotation.y(), 0.6, 1e-9);
}

}  // namespace
}  // namespace lissom
