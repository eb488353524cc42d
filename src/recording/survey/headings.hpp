#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lissom {

/// The name of a table's column, as its words.
class Heading {
 public:
  /// Words end at anything but a letter or a digit.
  explicit Heading(std::string_view text);

  /// Whether one of its words is among these.
  [[nodiscard]] bool has(std::initializer_list<std::string_view> words) const;
  /// Whether one of its words contains one of these.
  [[nodiscard]] bool mentions(std::initializer_list<std::string_view> parts) const;
  /// Whether it is of an error or a rate, and not of the thing itself.
  [[nodiscard]] bool is_derived() const;
  /// If it names metres or one of the feet. Zero for a foot that may be either.
  [[nodiscard]] std::optional<double> unit_m() const;

 private:
  std::vector<std::string> words_;
};

/// The headings of a row. Between blanks, a unit in brackets belongs to the word before it.
std::vector<Heading> headings_of(std::string_view row, char separator);

}  // namespace lissom
