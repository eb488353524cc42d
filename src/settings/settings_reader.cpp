#include "settings/settings_reader.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <sstream>

#include "common/error.hpp"
#include "common/text_encoding.hpp"
#include "settings/key_advice.hpp"
#include "settings/settings_table.hpp"

namespace lissom {
namespace {

/// Admits a quaternion typed with two decimals, but not Euler angles or a slip in the order.
constexpr double kQuaternionLengthTolerance = 0.02;
/// Anything larger is something else, such as a recording given to --config.
constexpr std::streamsize kLargestFileBytes = 1 << 20;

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
  if (std::visit([&](auto* field) { return read(node, setting.range, *field); }, setting.field)) {
    return;
  }
  std::ostringstream given;
  given << toml::node_view(node);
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

/// The parser bounds the nesting of values, but follows a dotted key to any depth.
void check_nesting(std::string_view text, std::string_view source) {
  constexpr int kMostDotsInALine = 256;
  int line = 1;
  int dots = 0;
  for (const char letter : text) {
    line += letter == '\n' ? 1 : 0;
    dots = letter == '\n' ? 0 : dots + (letter == '.' ? 1 : 0);
    if (dots > kMostDotsInALine) {
      throw UsageError(fmt::format("{}, line {}: it nests too deeply, with more than {} dots.",
                                   source, line, kMostDotsInALine));
    }
  }
}

std::string read_settings_text(const std::filesystem::path& file) {
  std::string bytes(kLargestFileBytes, '\0');
  std::ifstream stream(file, std::ios::binary);
  stream.read(bytes.data(), kLargestFileBytes);
  if (!stream.is_open() || stream.bad()) {
    throw UsageError(fmt::format("cannot read the settings in {}: {}. Check the path.",
                                 file.string(), std::generic_category().message(errno)));
  }
  bytes.resize(stream.gcount());
  std::optional<std::string> text = decode_text(std::move(bytes));
  if (!text || !stream.eof()) {
    throw UsageError(fmt::format(
        "{} is not a settings file. `lissom config` prints one to start from.", file.string()));
  }
  check_nesting(*text, file.string());
  return *text;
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
  try {
    apply_table(toml::parse(read_settings_text(file)), "", file.string(), settings);
  } catch (const toml::parse_error& error) {
    throw UsageError(
        fmt::format("{}, line {}: this is not valid TOML ({}). `lissom config` prints a file to "
                    "start from.",
                    file.string(), error.source().begin.line, error.description()));
  }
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
  check_nesting(assignment, source);
  const toml::table parsed = parse_typed_value(without_blanks(assignment.substr(equals + 1)),
                                               std::holds_alternative<std::string*>(setting.field));
  assign(setting, parsed.at("value"), source);
}

}  // namespace lissom
