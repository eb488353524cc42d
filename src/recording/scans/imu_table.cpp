#include "recording/scans/imu_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "common/quantile.hpp"
#include "recording/io/dates.hpp"
#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"
#include "recording/scans/imu_headings.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr int kMaxRowsAboveHeader = 50;
constexpr int kRowsForTimeUnit = 50;
constexpr double kUsualImuPeriodS = 0.01;

using Row = std::array<long double, kImuRoles>;

bool names_nanoseconds(std::string_view heading) {
  return contains(heading, "nsec") || contains(heading, "nanosec");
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
    for (const bool derived : {false, true}) {  // Of two alike for one role, the first wins.
      for (std::size_t column = 0; column < width_; ++column) {
        const auto role = role_of(headings[column]);
        if (role && columns_[*role] == width_ &&
            (derived || *role == 0 || !names_a_derived_reading(headings[column]))) {
          columns_[*role] = column;
        }
      }
    }
    if (std::ranges::count(columns_, width_) > 0) return false;
    // An export of a ROS topic starts with the arrival time, and has the sensor's own further on.
    const auto stamp = std::ranges::find(headings, "field.header.stamp");
    if (stamp != headings.end()) columns_[0] = static_cast<std::size_t>(stamp - headings.begin());
    has_nanoseconds_next_ = columns_[0] + 1 < width_ && contains(headings[columns_[0]], "sec") &&
                            !names_nanoseconds(headings[columns_[0]]) &&
                            names_nanoseconds(headings[columns_[0] + 1]);
    gyro_unit_ = turn_rate_unit_in(headings[columns_.back()]).value_or(1);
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
    gyro_unit_ = turn_rate_unit_in(cells[columns_.back()]).value_or(gyro_unit_);
    return true;
  }

  /// A spreadsheet's "#value!" starts a row of numbers, and no comment.
  [[nodiscard]] bool is_comment(std::string_view text) const {
    return text.starts_with('#') && !number_in_cell(cells_of(text, separator_).back());
  }

  [[nodiscard]] std::optional<Row> parse(std::string_view text) const {
    const bool is_parted_as_header = text.find(separator_) != std::string_view::npos;
    const std::vector<std::string> cells =
        cells_of(with_dates_closed_up(text), is_parted_as_header ? separator_ : separator_of(text));
    if (cells.size() > width_) return std::nullopt;  // As with decimal commas between commas.
    Row row{};
    for (std::size_t role = 0; role < kImuRoles; ++role) {
      if (columns_[role] >= cells.size()) return std::nullopt;
      auto value = number_in_cell(cells[columns_[role]]);
      if (!value && role == 0) value = seconds_in_date(cells[columns_[role]]);
      if (!value) return std::nullopt;
      row[role] = role >= kGyroRole ? *value * gyro_unit_ : *value;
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
  double gyro_unit_ = 1;
  bool has_nanoseconds_next_ = false;  ///< The time is a pair of columns.
  bool is_below_header_ = true;
  std::size_t width_ = 0;
  std::array<std::size_t, kImuRoles> columns_{};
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
    return ImuSample{nanoseconds_of(row->front() * unit.seconds), vector_at(kGyroRole),
                     vector_at(kAccelRole)};
  };
}

}  // namespace lissom
