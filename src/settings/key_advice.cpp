#include "settings/key_advice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <numeric>
#include <utility>

#include "settings/settings_table.hpp"

namespace lissom {
namespace {

/// More slips of the finger than this make another word.
constexpr std::size_t kMostSlips = 2;

/// Levenshtein's distance, blind to the case of `typed`.
std::size_t edit_distance(std::string_view typed, std::string_view known) {
  std::vector<std::size_t> row(known.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const unsigned char letter : typed) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replaced = diagonal + (std::tolower(letter) == known[i - 1] ? 0 : 1);
      diagonal = std::exchange(row[i], std::min({replaced, row[i] + 1, row[i - 1] + 1}));
    }
  }
  return row.back();
}

std::string_view without_section(std::string_view key) {
  return key.substr(key.rfind('.') + 1);
}

}  // namespace

std::string advice_for_unknown_key(std::string_view key) {
  Settings settings;
  std::string guess;
  // The name decides first, as the section is often left out or wrong.
  std::pair<std::size_t, std::size_t> best{kMostSlips + 1, 0};
  for (const Setting& setting : settings_table(settings)) {
    const std::size_t whole = edit_distance(key, setting.key);
    const std::size_t name = edit_distance(without_section(key), without_section(setting.key));
    const std::pair distance{std::min(name, whole), whole};
    if (distance < best) {
      best = distance;
      guess = fmt::format("Did you mean {}? ", setting.key);
    }
  }
  return guess + "`lissom config` lists every setting.";
}

}  // namespace lissom
