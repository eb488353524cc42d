#include <fmt/core.h>

#include "settings/settings_table.hpp"

namespace lissom {
namespace {

std::optional<std::string> as_toml(bool value) {
  return value ? "true" : "false";
}

std::optional<std::string> as_toml(double value) {
  // A whole number needs its point, and TOML takes none before an exponent.
  const std::string text = fmt::format("{}", value);
  return text.find_first_not_of("-0123456789") == std::string::npos ? text + ".0" : text;
}

std::optional<std::string> as_toml(const std::string& text) {
  if (text.empty()) return std::nullopt;
  std::string quoted = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') quoted += '\\';
    quoted += letter;
  }
  return quoted + '"';
}

std::optional<std::string> as_toml(const Pose& pose) {
  const Vector3& position = pose.translation;
  const Quaternion& turn = pose.rotation;
  return fmt::format("[{:.6f}, {:.6f}, {:.6f}, {:.9f}, {:.9f}, {:.9f}, {:.9f}]", position.x(),
                     position.y(), position.z(), turn.x(), turn.y(), turn.z(), turn.w());
}

std::optional<std::string> as_toml(const std::vector<double>& values) {
  constexpr std::size_t kInALine = 8;
  if (values.empty()) return std::nullopt;
  std::string text = "[";
  for (std::size_t i = 0; i < values.size(); ++i) {
    text += fmt::format("{}{:.6f},", i % kInALine == 0 ? "\n  " : " ", values[i]);
  }
  return text + "\n]";
}

template <typename Value>
std::optional<std::string> as_toml(const std::optional<Value>& value) {
  return value ? as_toml(*value) : std::nullopt;
}

template <typename Value>
bool holds(const Setting::Field& field) {
  return std::holds_alternative<Value*>(field) ||
         std::holds_alternative<std::optional<Value>*>(field);
}

std::string listing_of(const std::vector<Setting>& table) {
  std::string text;
  std::string_view open_section;
  for (const Setting& setting : table) {
    const std::size_t dot = setting.key.find('.');
    const std::string_view section = setting.key.substr(0, dot);
    if (section != open_section) text += fmt::format("\n[{}]", section);
    open_section = section;

    const std::optional<std::string> value = setting.value_as_toml();
    text += fmt::format("\n# {}\n# Takes {}.\n{}{} = {}\n", setting.help, setting.accepted_values(),
                        value ? "" : "# ", setting.key.substr(dot + 1),
                        value.value_or(std::string(setting.example)));
  }
  return text;
}

}  // namespace

std::string Setting::accepted_values() const {
  if (holds<bool>(field)) return "true or false";
  if (holds<double>(field)) {
    return fmt::format("a number from {} to {}, in {}", range.low, range.high, unit);
  }
  if (std::holds_alternative<std::vector<double>*>(field)) {
    return fmt::format("a list of {} from {} to {}, in {}",
                       key.ends_with("_poses") ? "seven numbers a pose,"
                       : count == 0            ? "one number a laser,"
                                               : fmt::format("{} numbers", count),
                       range.low, range.high, unit);
  }
  if (std::holds_alternative<std::string*>(field)) return "text in quotes";
  return fmt::format("[x, y, z, qx, qy, qz, qw]: a position within {} {}, and a unit quaternion",
                     range.high, unit);
}

std::optional<std::string> Setting::value_as_toml() const {
  return std::visit([](const auto* value) { return as_toml(*value); }, field);
}

std::string settings_as_toml(Settings settings) {
  return "# Settings of Lissom. Those commented out are unset, and show an example.\n" +
         listing_of(settings_table(settings));
}

std::string calibration_as_toml(Settings settings) {
  std::vector<Setting> table = settings_table(settings);
  std::erase_if(table, [](const Setting& setting) {
    const bool is_of_the_rig =
        setting.key.ends_with("_in_imu") || setting.key == "lidar.other_poses" ||
        (setting.key.starts_with("calibration.") && setting.key != "calibration.learn");
    return !is_of_the_rig || !setting.value_as_toml();
  });
  return "# What Lissom has learnt of this rig. Give it to its next run with --config.\n" +
         listing_of(table);
}

}  // namespace lissom
