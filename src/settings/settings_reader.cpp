#include "settings/settings_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include "common/error.hpp"
#include "settings/key_advice.hpp"
#include "settings/settings_table.hpp"
#include "settings/toml_file.hpp"

namespace lissom {
namespace {

/// Admits a quaternion typed with two decimals, but not Euler angles or a slip in the order.
constexpr double kQuaternionLengthTolerance = 0.02;

// Each `read` says whether the node held a value that the setting accepts.

bool read(const toml::node& node, Setting::Range /*range*/, bool& value) {
  value = node.value_or(false);
  return node.is_boolean();
}

bool read(const toml::node& node, Setting::Range /*range*/, std::string& value) {
  value = node.value_or(std::string());
  return node.is_string();
}

bool read(const toml::node& node, Setting::Range range, double& value) {
  value = node.value_or(std::nan(""));
  return node.is_number() && value >= range.low && value <= range.high;
}

bool read(const toml::node& node, Setting::Range range, Pose& pose) {
  const toml::array* numbers = node.as_array();
  if (numbers == nullptr || numbers->size() != 7) return false;
  for (int i = 0; i < 3; ++i) {
    if (!read((*numbers)[i], range, pose.translation[i])) return false;
  }
  for (int i = 0; i < 4; ++i) {
    if (!read((*numbers)[3 + i], {-2, 2}, pose.rotation.coeffs()[i])) return false;
  }
  if (std::abs(pose.rotation.norm() - 1) > kQuaternionLengthTolerance) return false;
  pose.rotation.normalize();
  return true;
}

bool read(const toml::node& node, Setting::Range range, std::vector<double>& values) {
  const toml::array* numbers = node.as_array();
  if (numbers == nullptr || numbers->size() > UINT8_MAX) return false;
  values.resize(numbers->size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!read((*numbers)[i], range, values[i])) return false;
  }
  return true;
}

template <typename Value>
bool read(const toml::node& node, Setting::Range range, std::optional<Value>& value) {
  return read(node, range, value.emplace());
}

Setting find_setting(std::string_view key, std::string_view source, Settings& settings) {
  const std::vector<Setting> table = settings_table(settings);
  const auto found = std::ranges::find(table, key, &Setting::key);
  if (found == table.end()) {
    throw UsageError(
        fmt::format("{}: there is no setting '{}'. {}", source, key, advice_for_unknown_key(key)));
  }
  return *found;
}

void assign(const Setting& setting, const toml::node& node, std::string_view source) {
  const bool is_miscounted = setting.count > 0 && node.is_array() && !node.as_array()->empty() &&
                             node.as_array()->size() != setting.count;
  if (!is_miscounted &&
      std::visit([&](auto* field) { return read(node, setting.range, *field); }, setting.field)) {
    return;
  }
  std::ostringstream given;
  // The library prints all 17 digits.
  if (const auto number = node.value_exact<double>()) {
    given << fmt::format("{}", *number);
  } else if (const toml::array* list = node.as_array();
             list != nullptr && list->is_homogeneous<double>()) {
    for (const toml::node& one : *list)
      given << (&one == &list->front() ? "[" : ", ") << fmt::format("{}", *one.value<double>());
    given << "]";
  } else {
    given << toml::node_view(node);
  }
  throw UsageError(fmt::format("{}: {} cannot be {}. Give {}.", source, setting.key, given.str(),
                               setting.accepted_values()));
}

void apply_table(const toml::table& table, const std::string& prefix, const std::string& file,
                 Settings& settings) {
  for (const auto& [name, node] : table) {
    const std::string key = prefix + std::string(name.str());
    if (node.is_table() && prefix.empty()) {
      apply_table(*node.as_table(), key + ".", file, settings);
    } else {
      const std::string source = fmt::format("{}, line {}", file, node.source().begin.line);
      assign(find_setting(key, source, settings), node, source);
    }
  }
}

/// A table whose "value" is what was typed: a number as C writes it (.5), TOML, or else text.
toml::table parse_typed_value(std::string_view typed, bool wants_text) {
  double number = 0;
  const auto [end, error] = std::from_chars(typed.begin(), typed.end(), number);
  if (!wants_text && error == std::errc() && end == typed.end()) {
    return toml::table{{"value", number}};
  }
  toml::table as_text{{"value", typed}};
  try {
    toml::table parsed = toml::parse(fmt::format("value = {}", typed));
    return wants_text && !parsed["value"].is_string() ? as_text : parsed;
  } catch (const toml::parse_error&) {
    return as_text;
  }
}

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

}  // namespace

void apply_settings_file(const std::filesystem::path& file, Settings& settings) {
  const TomlFileKind kind{"settings", "a settings file",
                          "`lissom config` prints a file to start from."};
  apply_table(read_toml_file(file, kind), "", file.string(), settings);
}

void apply_assignment(std::string_view assignment, std::string_view source, Settings& settings) {
  const std::size_t equals = assignment.find('=');
  if (equals == std::string_view::npos) {
    throw UsageError(
        fmt::format("{}: '{}' has no value. Write KEY=VALUE, such as lidar.topic=/points.", source,
                    assignment));
  }
  const Setting setting =
      find_setting(without_blanks(assignment.substr(0, equals)), source, settings);
  check_toml_nesting(assignment, source);
  const toml::table parsed = parse_typed_value(without_blanks(assignment.substr(equals + 1)),
                                               std::holds_alternative<std::string*>(setting.field));
  assign(setting, parsed.at("value"), source);
}

}  // namespace lissom
