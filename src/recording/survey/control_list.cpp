#include "recording/survey/control_list.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"
#include "recording/survey/headings.hpp"

namespace lissom {
namespace {

constexpr std::array kListSeparators{';', '|', '\t', ',', ' '};
constexpr std::size_t kMostListedPoints = 20'000;
constexpr const char* kListForm = "Each line needs a name, two coordinates and a height.";

/// A spreadsheet may group the digits, as in 5,428,647.541 or 5.428.647,541.
std::optional<double> coordinate_in(std::string cell) {
  constexpr long double kLargestCoordinate = 1e9;
  for (std::size_t i = 1; i + 3 < cell.size(); ++i) {
    const bool has_three_digits = cell.find_first_not_of("0123456789", i + 1) == i + 4;
    const bool is_grouping = cell[i] == ' ' || cell[i] == '\'' || cell[i] == ',' || cell[i] == '.';
    if (is_grouping && has_three_digits) cell.erase(i, 1);
  }
  const auto number = number_in_cell(cell);
  return number && std::abs(*number) < kLargestCoordinate
             ? std::optional(static_cast<double>(*number))
             : std::nullopt;
}

bool says_check(const std::string& text) {
  return Heading(text).mentions({"check", "chk"});
}

class ListReader {
 public:
  explicit ListReader(const Path& file) : name_(file.string()), rows_(file) {}

  ControlList read() {
    while (const std::optional<std::string> row = rows_.next_as_cased()) {
      const bool is_comment =
          row->starts_with('#') || row->starts_with('%') || row->starts_with("//");
      if (!is_comment && take_as_point(*row)) continue;
      if (take_as_header(*row) || is_comment) continue;
      // Above the list there may be a title.
      if (!list_.points.empty() || has_coordinates(*row))
        throw UsageError(fmt::format("{} cannot be read as a point. {}", rows_.place(), kListForm));
    }
    if (list_.points.empty())
      throw UsageError(fmt::format("{} holds no points. {}", name_, kListForm));
    return std::move(list_);
  }

 private:
  struct Columns {
    std::optional<std::size_t> name;
    std::array<std::size_t, 3> values{};
    std::optional<std::size_t> role = {};
  };

  static bool has_coordinates(const std::string& row) {
    return std::ranges::any_of(kListSeparators, [&](char separator) {
      return std::ranges::count_if(cells_of(row, separator), [](const std::string& cell) {
               return cell.find_first_of(".,") != std::string::npos && coordinate_in(cell);
             }) >= 2;
    });
  }

  bool take_as_header(const std::string& row) {
    const std::vector<Heading> headings = headings_of(row, separator_of(row));
    const auto column =
        [&](std::initializer_list<std::string_view> words) -> std::optional<std::size_t> {
      for (const std::string_view word : words) {
        const auto found = std::ranges::find_if(
            headings, [&](const Heading& one) { return one.has({word}) && !one.is_derived(); });
        if (found != headings.end()) return found - headings.begin();
      }
      return {};
    };
    auto east = column({"easting", "eastings", "east", "rechtswert", "e"});
    auto north = column({"northing", "northings", "north", "hochwert", "n"});
    const bool is_in_degrees = !east && column({"longitude", "lon", "long"});
    if (is_in_degrees)
      std::tie(east, north) =
          std::pair(column({"longitude", "lon", "long"}), column({"latitude", "lat"}));
    // A surveyor's x is as often north as east.
    const bool names_axes = east && north;
    if (!names_axes) std::tie(east, north) = std::pair(column({"x"}), column({"y"}));
    const auto height =
        column({"elevation", "elev", "height", "altitude", "alt", "höhe", "z", "h", "rl", "level"});
    if (!east || !north || !height || east == north || height == east || height == north)
      return false;
    const Columns found{
        column({"name", "id", "point", "pt", "number", "no", "nr", "label", "station", "p"}),
        {*east, *north, *height},
        column({"role", "use", "usage"})};
    if (!list_.points.empty()) return columns_ && columns_->values == found.values;
    columns_ = found;
    if (!found.name && std::ranges::count(found.values, 0) == 0) columns_->name = 0;
    list_ = {{}, names_axes, is_in_degrees, headings[*east].unit_m(), headings[*height].unit_m()};
    return true;
  }

  /// Without a header: the first three numbers in a row after the name, if there is one.
  [[nodiscard]] std::optional<Columns> columns_in(const std::vector<std::string>& cells,
                                                  char separator) const {
    const auto is_run = [&](std::size_t first, std::size_t count) {
      return first + count <= cells.size() &&
             std::ranges::all_of(std::span(cells).subspan(first, count),
                                 [](const auto& cell) { return coordinate_in(cell).has_value(); });
    };
    const auto is_whole = [](const std::string& cell) { return !contains(cell, "."); };
    if (separator == ',' && is_run(1, 6) && std::ranges::all_of(cells, is_whole)) {
      throw UsageError(
          rows_.place() +
          " has commas both in its numbers and between them. Part its columns by semicolons.");
    }
    if (columns_) return columns_;
    for (std::size_t first = 1; first < cells.size(); ++first) {
      // Between blanks, the number in "CP 1" is part of the name.
      const auto has_decimals = [&](std::size_t i) {
        return cells[i].find_first_of(".,") != std::string::npos;
      };
      if (separator == ' ' && is_run(first, 4) && !is_run(0, 1) && !has_decimals(first) &&
          has_decimals(first + 1) && has_decimals(first + 2))
        continue;
      if (is_run(first, 3)) return Columns{0, {first, first + 1, first + 2}};
    }
    // A numbered point that lacks its height would look the same, but for the decimals.
    const bool has_name = !cells.empty() && is_whole(cells[0]) && !contains(cells[0], ",");
    return is_run(0, 3) && !has_name ? std::optional(Columns{{}, {0, 1, 2}}) : std::nullopt;
  }

  bool take_as_point(const std::string& row) {
    for (const char separator : kListSeparators) {
      const std::vector<std::string> cells = cells_of(row, separator);
      const std::optional<Columns> columns = columns_in(cells, separator);
      const auto cell = [&](std::optional<std::size_t> i) {
        return i && *i < cells.size() ? cells[*i] : "";
      };
      if (!columns) continue;
      ListedPoint point{cell(columns->name), {}};
      for (int i = 0; i < 3; ++i)
        point.values[i] = coordinate_in(cell(columns->values[i])).value_or(NAN);
      if (!point.values.allFinite()) continue;
      for (std::size_t i = 1; !columns_ && separator == ' ' && i < columns->values[0]; ++i)
        point.name += ' ' + cells[i];
      if (point.name.empty()) point.name = std::to_string(list_.points.size() + 1);
      point.is_check =
          columns->role ? says_check(cell(columns->role)) : std::ranges::any_of(cells, says_check);
      add(std::move(point));
      return true;
    }
    return false;
  }

  void add(ListedPoint point) {
    const auto [known, is_new] = values_by_name_.try_emplace(point.name, point.values);
    if (known->second != point.values) {
      throw UsageError(
          fmt::format("{}: {} is listed twice, in two places. Rename one or take it out.",
                      rows_.place(), point.name));
    }
    if (is_new) list_.points.push_back(std::move(point));
    if (list_.points.size() > kMostListedPoints)
      throw UsageError(
          fmt::format("{} holds over {} points. List only the control and check points.", name_,
                      kMostListedPoints));
  }

  std::string name_;
  TextRows rows_;
  std::optional<Columns> columns_;
  std::map<std::string, Vector3> values_by_name_;
  ControlList list_;
};

}  // namespace

ControlList read_control_list(const Path& file) {
  return ListReader(file).read();
}

}  // namespace lissom
