#include "recording/scans/imu_headings.hpp"

#include <algorithm>
#include <array>

#include "geometry/rotation.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr auto kUnitWords = std::to_array<std::string_view>(
    {"s",   "sec",  "secs", "seconds", "ms",    "us",   "ns",    "m",
     "g",   "mg",   "mps",  "mss",     "rad",   "rads", "radps", "rps",
     "deg", "degs", "dps",  "mrad",    "mrads", "mdeg", "mdps",  "per"});

}  // namespace

std::string letters_of(std::string_view heading) {
  std::string spaced(heading.substr(0, heading.find_first_of("[(")));
  std::ranges::replace_if(
      spaced, [](char letter) { return letter < 'a' || letter > 'z'; }, ' ');
  std::vector<std::string_view> words = words_of(spaced);
  while (words.size() > 1 && std::ranges::count(kUnitWords, words.back()) > 0) words.pop_back();
  std::string letters;
  for (const std::string_view word : words) letters += word;
  return letters;
}

std::optional<std::size_t> role_of(std::string_view heading) {
  const std::string name = letters_of(heading);
  if (name == "t" || name == "ts" || name == "sec" || name == "secs" || name == "seconds" ||
      contains(name, "time") || name.ends_with("stamp"))
    return 0;
  if (name.size() < 2 || contains(name, "bias") || contains(name, "cov")) return std::nullopt;
  const bool axis_last = name.back() >= 'x';
  const char axis = axis_last ? name.back() : name.front();
  if (axis < 'x') return std::nullopt;
  const std::string kind = axis_last ? name.substr(0, name.size() - 1) : name.substr(1);
  const auto index = static_cast<std::size_t>(axis - 'x');
  const bool is_angular = contains(kind, "ang") || contains(kind, "rot") || contains(kind, "gyr");
  if (is_angular && contains(kind, "acc")) return std::nullopt;
  // "ars" and "wrs" are EuRoC's a_RS_S_x and w_RS_S_x.
  if (kind == "w" || kind == "g" || kind.starts_with("wrs") || contains(kind, "gyr") ||
      contains(kind, "omega") ||
      (is_angular && (contains(kind, "vel") || contains(kind, "rate")))) {
    return kGyroRole + index;
  }
  if (kind == "a" || kind.starts_with("ars") || contains(kind, "acc")) return kAccelRole + index;
  return std::nullopt;
}

bool names_a_derived_reading(std::string_view heading) {
  // ROS calls the accelerometer's own reading linear, and phones call that what lacks gravity.
  constexpr std::array<std::string_view, 8> kWords{"free", "user",  "lin",   "grav",
                                                   "filt", "world", "earth", "global"};
  const std::string name = letters_of(heading);
  return std::ranges::any_of(kWords, [&](std::string_view word) { return contains(name, word); });
}

std::optional<double> turn_rate_unit_in(std::string_view text) {
  const auto names = [&](std::string_view unit) { return contains(text, unit); };
  if (names("mdps") || names("mdeg") || names("m°") || names("millideg")) return radians(1e-3);
  if (names("mrad") || names("millirad")) return 1e-3;
  if (names("deg") || names("dps") || names("°") || names("º")) return radians(1);
  return std::nullopt;
}

std::string with_units_closed_up(std::string_view row) {
  std::string closed;
  bool is_in_brackets = false;
  for (const char letter : row) {
    if (letter == '[' || letter == '(') {
      is_in_brackets = true;
      while (closed.ends_with(' ')) closed.pop_back();
    }
    if (letter == ']' || letter == ')') is_in_brackets = false;
    if (letter != ' ' || !is_in_brackets) closed += letter;
  }
  return closed;
}

}  // namespace lissom
