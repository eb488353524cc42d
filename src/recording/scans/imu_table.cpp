#include "recording/scans/imu_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "common/quantile.hpp"
#include "geometry/rotation.hpp"
#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr int kMaxRowsAboveHeader = 50;
constexpr int kRowsForTimeUnit = 50;
constexpr double kUsualImuPeriodS = 0.01;

constexpr std::array<std::string_view, 18> kUnitWords{
    "s",   "sec", "secs", "seconds", "ms",    "us",  "ns",  "m",    "g",
    "mps", "mss", "rad",  "rads",    "radps", "rps", "deg", "degs", "dps"};

/// The time, the accelerometer's three axes, then the gyroscope's.
constexpr std::size_t kRoles = 7;
constexpr std::size_t kAccel = 1;
constexpr std::size_t kGyro = 4;
using Row = std::array<long double, kRoles>;

/// A heading's letters, without its unit: "acc_x [m/s2]" and "acc_x_m_s2" both give "accx".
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
  // "ars" and "wrs" are EuRoC's a_RS_S_x and w_RS_S_x.
  if (kind == "w" || kind == "g" || kind.starts_with("wrs") || contains(kind, "gyr") ||
      contains(kind, "omega") || (contains(kind, "ang") && contains(kind, "vel"))) {
    return kGyro + index;
  }
  if (kind == "a" || kind.starts_with("ars") || contains(kind, "acc")) return kAccel + index;
  return std::nullopt;
}

/// Takes the blanks out of units in brackets, as in "ax [m s^-2]".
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

bool names_nanoseconds(std::string_view heading) {
  return contains(heading, "nsec") || contains(heading, "nanosec");
}

bool names_degrees(std::string_view text) {
  return contains(text, "deg") || contains(text, "dps") || contains(text, "°");
}

class ImuTable {
 public:
  explicit ImuTable(const Path& file) : rows_(file) {
    for (int count = 0; count < kMaxRowsAboveHeader; ++count) {
      const auto row = rows_.next();
      if (row && take_as_header(*row)) return;
    }
    throw Error(file.string() +
                " has no header that names a time, three accelerations and three turn rates. "
                "Start it with a line such as t,ax,ay,az,wx,wy,wz, or use --no-imu.");
  }

  /// A row that cannot be read is passed over, and counted in `unread`.
  std::optional<Row> next(std::int64_t& unread) {
    while (const auto text = rows_.next()) {
      if (is_comment(*text) || (std::exchange(is_below_header_, false) && take_as_units(*text)))
        continue;
      if (const auto row = parse(*text)) return row;
      if (first_unread_.empty()) first_unread_ = rows_.place();
      ++unread;
    }
    return std::nullopt;
  }

  [[nodiscard]] const std::string& first_unread() const { return first_unread_; }

 private:
  bool take_as_header(std::string_view row) {
    row = trimmed(row, "#% ");
    separator_ = separator_of(row);
    std::vector<std::string> headings = cells_of(with_units_closed_up(row), separator_);
    if (separator_ == ' ') {
      std::erase_if(headings, [](const auto& word) { return letters_of(word).empty(); });
    }
    width_ = headings.size();
    columns_.fill(width_);
    for (std::size_t column = width_; column-- > 0;) {  // Of two for one role, the first wins.
      if (const auto role = role_of(headings[column])) columns_[*role] = column;
    }
    if (std::ranges::count(columns_, width_) > 0) return false;
    // An export of a ROS topic starts with the arrival time, and has the sensor's own further on.
    const auto stamp = std::ranges::find(headings, "field.header.stamp");
    if (stamp != headings.end()) columns_[0] = static_cast<std::size_t>(stamp - headings.begin());
    has_nanoseconds_next_ = columns_[0] + 1 < width_ && contains(headings[columns_[0]], "sec") &&
                            !names_nanoseconds(headings[columns_[0]]) &&
                            names_nanoseconds(headings[columns_[0] + 1]);
    in_degrees_ = names_degrees(headings[columns_.back()]);
    return true;
  }

  /// Loggers often give the units in a row of their own.
  bool take_as_units(std::string_view row) {
    const std::vector<std::string> cells = cells_of(row, separator_);
    if (std::ranges::any_of(cells,
                            [](const auto& cell) { return number_in_cell(cell).has_value(); }) ||
        cells.size() != width_) {
      return false;
    }
    in_degrees_ = in_degrees_ || names_degrees(cells[columns_.back()]);
    return true;
  }

  /// A spreadsheet's "#value!" starts a row of numbers, and no comment.
  [[nodiscard]] bool is_comment(std::string_view text) const {
    return text.starts_with('#') && !number_in_cell(cells_of(text, separator_).back());
  }

  [[nodiscard]] std::optional<Row> parse(std::string_view text) const {
    const bool is_parted_as_header = text.find(separator_) != std::string_view::npos;
    const std::vector<std::string> cells =
        cells_of(text, is_parted_as_header ? separator_ : separator_of(text));
    if (cells.size() > width_) return std::nullopt;  // As with decimal commas between commas.
    Row row{};
    for (std::size_t role = 0; role < kRoles; ++role) {
      if (columns_[role] >= cells.size()) return std::nullopt;
      const auto value = number_in_cell(cells[columns_[role]]);
      if (!value) return std::nullopt;
      row[role] = role >= kGyro && in_degrees_ ? *value * radians(1) : *value;
    }
    if (has_nanoseconds_next_) {
      const auto rest_ns =
          columns_[0] + 1 < cells.size() ? number_in_cell(cells[columns_[0] + 1]) : std::nullopt;
      if (!rest_ns) return std::nullopt;
      row[0] += 1e-9L * *rest_ns;
    }
    return row;
  }

  TextRows rows_;
  char separator_ = ',';
  bool in_degrees_ = false;
  bool has_nanoseconds_next_ = false;  ///< The time is a pair of columns.
  bool is_below_header_ = true;
  std::size_t width_ = 0;
  std::array<std::size_t, kRoles> columns_{};
  std::string first_unread_;
};

TimeUnit time_unit_in(const Path& file) {
  ImuTable table(file);
  std::vector<long double> times;
  std::int64_t unread = 0;
  while (times.size() < kRowsForTimeUnit) {
    const auto row = table.next(unread);
    if (!row) break;
    times.push_back(row->front());
  }
  if (unread > std::ssize(times)) {
    throw Error(table.first_unread() +
                ": the row does not hold one plain number under each heading. Write numbers as "
                "in -1234.5, or use --no-imu.");
  }
  const auto step = static_cast<double>(median_step(times));
  return step > 0 ? time_unit_of(step, kUsualImuPeriodS) : TimeUnit{};
}

}  // namespace

ImuReader open_imu_table(const Path& file) {
  const TimeUnit unit = time_unit_in(file);
  return [unit, table = std::make_shared<ImuTable>(file)](
             Warnings& warnings) -> std::optional<ImuSample> {
    std::int64_t unread = 0;
    const auto row = table->next(unread);
    if (unread > 0) {
      warnings.count(
          Fault::kDamagedInput,
          fmt::format("Skipped unreadable rows (the first is {})", table->first_unread()), unread);
    }
    if (!row) return std::nullopt;
    const auto vector_at = [&](std::size_t first) -> Vector3 {
      return Eigen::Map<const Eigen::Matrix<long double, 3, 1>>(&(*row)[first]).cast<double>();
    };
    return ImuSample{nanoseconds_of(row->front() * unit.seconds), vector_at(kGyro),
                     vector_at(kAccel)};
  };
}

}  // namespace lissom
