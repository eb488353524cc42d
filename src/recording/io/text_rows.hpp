#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "recording/io/byte_source.hpp"

namespace lissom {

/// Streams the lines of a text file as people save it: UTF-8, UTF-16 or Windows-1252, with or
/// without a byte-order mark, and with any line ending. Lines of nothing but separators are left
/// out.
class TextRows {
 public:
  explicit TextRows(const std::filesystem::path& path);

  /// In UTF-8, trimmed, and in lower case.
  std::optional<std::string> next();
  /// The same with its letters as they are.
  std::optional<std::string> next_as_cased();

  /// The file and the line that came last, for messages.
  [[nodiscard]] std::string place() const;

 private:
  char16_t take_unit();

  std::string name_;
  InputFile file_;
  std::uint64_t position_ = 0;
  std::uint64_t letter_bytes_ = 1;
  bool big_endian_ = false;
  char16_t previous_ = 0;
  std::int64_t line_ = 0;
};

/// The character that parts the columns of this row; a space stands for any run of blanks.
char separator_of(std::string_view row);

/// The row's cells without quotes and blanks round them. Empty cells at its end are left out.
std::vector<std::string> cells_of(std::string_view row, char separator);

/// A cell's finite number, written with a decimal point or comma.
std::optional<long double> number_in_cell(std::string cell);

}  // namespace lissom
