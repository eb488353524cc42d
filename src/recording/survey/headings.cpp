#include "recording/survey/headings.hpp"

#include <algorithm>

#include "geodesy/earth.hpp"
#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"

namespace lissom {

Heading::Heading(std::string_view text) {
  std::string plain = lower_case(text);
  std::ranges::replace_if(
      plain, [](unsigned char letter) { return letter < 0x80 && std::isalnum(letter) == 0; }, ' ');
  for (const std::string_view word : words_of(plain)) words_.emplace_back(word);
}

bool Heading::has(std::initializer_list<std::string_view> words) const {
  return std::ranges::find_first_of(words_, words) != words_.end();
}

bool Heading::mentions(std::initializer_list<std::string_view> parts) const {
  return std::ranges::find_first_of(words_, parts, contains) != words_.end();
}

bool Heading::is_derived() const {
  return has({"sd", "std", "stdev", "stddev", "rms", "err", "acc", "var", "vel"}) ||
         mentions({"sigma", "error", "accuracy", "precision", "deviation", "variance", "speed",
                   "veloc"});
}

std::optional<double> Heading::unit_m() const {
  if (has({"ftus", "usft", "sft", "usfeet"})) return geodesy::kSurveyFootM;
  if (has({"ift"})) return geodesy::kFootM;
  if (has({"m", "metres", "meters", "metre", "meter"})) return 1;
  if (!has({"ft", "feet", "foot"})) return {};
  if (has({"us", "survey"})) return geodesy::kSurveyFootM;
  return has({"int", "intl", "international"}) ? geodesy::kFootM : 0;
}

std::vector<Heading> headings_of(std::string_view row, char separator) {
  std::vector<std::string> cells;
  for (const std::string& cell : cells_of(trimmed(row, "#% "), separator)) {
    const auto is_open = [](const std::string& text) {
      return std::ranges::count(text, '(') + std::ranges::count(text, '[') >
             std::ranges::count(text, ')') + std::ranges::count(text, ']');
    };
    if (separator == ' ' && !cells.empty() &&
        (cell.starts_with('(') || cell.starts_with('[') || is_open(cells.back()))) {
      cells.back() += ' ' + cell;
    } else {
      cells.push_back(cell);
    }
  }
  return {cells.begin(), cells.end()};
}

}  // namespace lissom
