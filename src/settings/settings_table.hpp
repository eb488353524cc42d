#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "settings/settings.hpp"

namespace lissom {

/// One member of Settings, with what a user needs to know about it.
struct Setting {
  using Field = std::variant<bool*, std::optional<bool>*, double*, std::optional<double>*,
                             std::string*, std::optional<Pose>*, std::vector<double>*>;
  struct Range {
    double low = 0;
    double high = 0;
  };

  std::string_view key;
  Field field;
  std::string_view help;
  std::string_view unit = {};
  Range range = {};               ///< Of a number, or of each coordinate of a pose's position.
  std::string_view example = {};  ///< In TOML. Only for a setting that has no default.
  std::size_t count = 0;          ///< Of a list. 0 for one that has a number for each laser.

  /// What the setting takes, in words: "a number from 0 to 100, in metres".
  [[nodiscard]] std::string accepted_values() const;
  /// The field's value in TOML, or nothing when it is left to be found from the data.
  [[nodiscard]] std::optional<std::string> value_as_toml() const;
};

/// Every setting, section by section, each pointing at its member of `settings`.
std::vector<Setting> settings_table(Settings& settings);

/// A commented TOML file that reads back as `settings`.
std::string settings_as_toml(Settings settings);
/// The same of only those that are set and describe the rig.
std::string calibration_as_toml(Settings settings);

}  // namespace lissom
