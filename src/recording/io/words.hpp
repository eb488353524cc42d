#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lissom {

constexpr std::string_view kBlanks = " \t\r\n";

std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text, std::string_view unwanted = kBlanks);
std::string joined(const std::vector<std::string>& parts);

inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// Removes the first line from `text` and returns it without its ending.
std::string_view take_line(std::string_view& text);
/// Removes the first word from `text` and returns it; empty when none is left.
std::string_view take_word(std::string_view& text);
std::vector<std::string_view> words_of(std::string_view text);

/// The whole of `text` as a number, whatever the locale.
template <typename Number>
std::optional<Number> number_in(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  Number value{};
  const char* end = text.data() + text.size();
  const auto [stop, failure] = std::from_chars(text.data(), end, value);
  if (failure != std::errc() || stop != end) return std::nullopt;
  return value;
}

/// Orders names as people do: "2" before "10".
bool naturally_before(std::string_view left, std::string_view right);

}  // namespace lissom
