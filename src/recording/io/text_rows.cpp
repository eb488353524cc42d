#include "recording/io/text_rows.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/text_encoding.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMaxLineLetters = 1U << 16U;
constexpr char kEndOfFileMark = '\x1A';  // Old Windows tools append it.

}  // namespace

TextRows::TextRows(const std::filesystem::path& path) : name_(path.string()), file_(path) {
  const TextEncoding encoding = detect_text_encoding(file_.view_up_to(0, 3));
  position_ = encoding.mark_bytes;
  letter_bytes_ = encoding.unit_bytes;
  big_endian_ = encoding.big_endian;
}

char16_t TextRows::take_unit() {
  const Bytes bytes = file_.view(position_, letter_bytes_);
  position_ += letter_bytes_;
  return letter_bytes_ == 1 ? load<std::uint8_t>(bytes.data())
                            : load<std::uint16_t>(bytes.data(), big_endian_);
}

std::optional<std::string> TextRows::next() {
  const std::optional<std::string> row = next_as_cased();
  return row ? std::optional(lower_case(*row)) : std::nullopt;
}

std::optional<std::string> TextRows::next_as_cased() {
  while (position_ + letter_bytes_ <= file_.size()) {
    std::string line;
    ++line_;
    while (position_ + letter_bytes_ <= file_.size()) {
      const char16_t letter = take_unit();
      if (std::exchange(previous_, letter) == '\r' && letter == '\n') continue;
      if (letter == '\r' || letter == '\n') break;
      if (letter == kEndOfFileMark || letter == 0) continue;
      if (letter_bytes_ == 1) {
        line += static_cast<char>(letter);
      } else {
        append_utf8(line, letter);
      }
      if (line.size() > kMaxLineLetters) {
        throw Error(place() + " is too long to be text. Save the file as plain text.");
      }
    }
    if (std::ranges::any_of(line, [](char letter) { return (letter & 0x80) != 0; })) {
      line = as_utf8(line);
      undo_typesetting(line);
    }
    if (!trimmed(line, " \t,;|\"").empty()) return std::string(trimmed(line, " "));
  }
  return std::nullopt;
}

std::string TextRows::place() const {
  return fmt::format("{}, line {}", name_, line_);
}

char separator_of(std::string_view row) {
  for (const char separator : {';', '|', '\t', ','}) {
    if (trimmed(row).find(separator) != std::string_view::npos) return separator;
  }
  return ' ';
}

std::vector<std::string> cells_of(std::string_view row, char separator) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (const char letter : row) {
    const bool parts = letter == separator || (separator == ' ' && letter == '\t');
    if (letter == '"') {
      quoted = !quoted;
    } else if (quoted || !parts) {
      cells.back() += letter;
    } else if (separator != ' ' || !cells.back().empty()) {
      cells.emplace_back();
    }
  }
  for (std::string& cell : cells) cell = std::string(trimmed(cell, " \t'"));
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

std::optional<long double> number_in_cell(std::string cell) {
  std::ranges::replace(cell, ',', '.');
  const auto number = number_in<long double>(cell);
  return number && std::isfinite(static_cast<double>(*number)) ? number : std::nullopt;
}

}  // namespace lissom
