#include "recording/io/words.hpp"

#include <algorithm>

namespace lissom {
namespace {

std::string_view take_front(std::string_view& text, std::size_t length) {
  const std::string_view front = text.substr(0, length);
  text.remove_prefix(front.size());
  return front;
}

bool is_digit(char letter) {
  return letter >= '0' && letter <= '9';
}

/// Removes the leading digits from `text`, and returns them without their leading zeros.
std::string_view take_number(std::string_view& text) {
  take_front(text, text.find_first_not_of('0'));
  return take_front(text, text.find_first_not_of("0123456789"));
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string_view trimmed(std::string_view text, std::string_view unwanted) {
  take_front(text, text.find_first_not_of(unwanted));
  return text.substr(0, text.find_last_not_of(unwanted) + 1);
}

std::string joined(const std::vector<std::string>& parts) {
  std::string text;
  for (const std::string& part : parts) text.append(text.empty() ? "" : ", ").append(part);
  return text;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = take_front(text, text.find_first_of("\r\n"));
  take_front(text, text.starts_with("\r\n") ? 2 : 1);
  return trimmed(line);
}

std::string_view take_word(std::string_view& text) {
  take_front(text, text.find_first_not_of(kBlanks));
  return take_front(text, text.find_first_of(kBlanks));
}

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) words.push_back(word);
  return words;
}

bool naturally_before(std::string_view left, std::string_view right) {
  const bool tie_break = left < right;
  while (!left.empty() && !right.empty()) {
    const bool numbers = is_digit(left.front()) && is_digit(right.front());
    const std::string_view first = numbers ? take_number(left) : take_front(left, 1);
    const std::string_view second = numbers ? take_number(right) : take_front(right, 1);
    if (first.size() != second.size()) return first.size() < second.size();
    if (first != second) return first < second;
  }
  return left.empty() && right.empty() ? tie_break : left.empty();
}

}  // namespace lissom
