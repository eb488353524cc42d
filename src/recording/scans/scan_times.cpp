#include "recording/scans/scan_times.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>

#include "common/quantile.hpp"
#include "recording/io/dates.hpp"
#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr std::string_view kDigits = "0123456789";
constexpr double kRecentDateS = 1.5e9;
constexpr double kEarliestDateS = 1e9;  // A smaller whole number in a name is a count.
constexpr double kLatestDateS = 1e11;   // A larger number is in a finer unit than seconds.
// From scan to scan.
constexpr double kUsualStepS = 0.3;
constexpr double kLongestStepS = 40;
constexpr double kLongestDatedStepS = 3600;
/// One line in so many may be unreadable. More, and the file is something else.
constexpr std::size_t kLinesPerBadOne = 10;

/// A date's size tells its unit. Otherwise it is seconds, unless scans would then be far apart.
TimeUnit unit_of(const std::vector<long double>& times, const std::string& origin,
                 Warnings& warnings) {
  const auto middle = static_cast<double>(median(times));
  const auto step = static_cast<double>(median_step(times));
  const TimeUnit unit = middle > kLatestDateS ? time_unit_of(middle, kRecentDateS) : TimeUnit{};
  const bool is_date = middle * unit.seconds > kEarliestDateS && middle * unit.seconds < 4e9;
  if (step * unit.seconds <= (is_date ? kLongestDatedStepS : kLongestStepS)) return unit;
  const TimeUnit finer = time_unit_of(step, kUsualStepS);
  // A rig that stops for each scan may well take a minute, but never the same minute.
  std::size_t steady = 0;
  for (std::size_t i = 1; i < times.size(); ++i)
    steady += std::abs(times[i] - times[i - 1] - step) < 0.1 * step ? 1 : 0;
  const bool may_be_stops =
      step * unit.seconds < kLongestDatedStepS && 4 * steady < 3 * (times.size() - 1);
  if (finer.seconds >= unit.seconds || may_be_stops) return unit;
  warnings.add(
      Fault::kTimesGuessed,
      fmt::format("The times in {} are taken to be in {}, which puts the scans {:.3g} s apart",
                  origin, finer.name, static_cast<double>(step * finer.seconds)));
  return finer;
}

/// NaN stands for a time that could not be read. At least one is not.
std::vector<std::int64_t> in_nanoseconds(const std::vector<long double>& times,
                                         const std::string& origin, Warnings& warnings,
                                         bool in_any_order = false) {
  std::vector<long double> known = times;
  std::erase_if(known, [](long double time) { return std::isnan(time); });
  if (in_any_order) std::ranges::sort(known);
  const TimeUnit unit = unit_of(known, origin, warnings);
  std::vector<std::int64_t> times_ns;
  times_ns.reserve(times.size());
  for (const long double time : times) {
    times_ns.push_back(std::isnan(time) ? kNoStampNs : nanoseconds_of(time * unit.seconds));
  }
  return times_ns;
}

/// The number that ends the name: "scan_1600000000.25", or "1600000000_250000000".
std::optional<long double> time_in_name(const Path& file) {
  std::string name = file.stem().string();
  constexpr std::size_t kSplitTimeLetters = 20;
  if (name.size() >= kSplitTimeLetters && contains("_-", name.substr(name.size() - 10, 1)) &&
      name.find_first_not_of(kDigits, name.size() - kSplitTimeLetters) == name.size() - 10) {
    name[name.size() - 10] = '.';
  }
  const std::string number = name.substr(name.find_last_not_of("0123456789.") + 1);
  const auto time = number_in<long double>(trimmed(number, "."));
  if (time && (contains(trimmed(number, "."), ".") || *time >= kEarliestDateS)) return time;
  return std::nullopt;
}

/// What spreadsheets and scripts write where they have no number.
bool stands_for_a_number(std::string_view cell) {
  constexpr std::array<std::string_view, 12> kMarks{"#value!", "#n/a",   "#ref!", "#num!",
                                                    "#div/0!", "#name?", "nan",   "n/a",
                                                    "na",      "null",   "none",  "inf"};
  return std::ranges::count(kMarks, cell) > 0;
}

bool may_be_a_title(std::string_view cell) {
  return !stands_for_a_number(cell) &&
         (cell.find_first_of(kDigits) != 0 ||
          cell.find_first_of("abcdfghijklmnopqrstuvwxyz") != std::string_view::npos);
}

/// A title that is a date or a count does not lead into the times that follow it.
bool starts_with_a_stray(const std::vector<long double>& times) {
  constexpr long double kMostSteps = 100;
  return times.size() > 3 &&
         !(times[1] > times[0] && times[1] - times[0] < kMostSteps * (times[2] - times[1]));
}

/// One for each line below the title: NaN where it is no time.
std::vector<long double> read_times(const Path& file, Warnings& warnings) {
  std::vector<long double> times;
  bool counts_up = true;  // "7,1500" is a time with a decimal comma, or an index and a time.
  std::string first_fault;
  std::size_t faults = 0;
  TextRows rows(file);
  while (const auto row = rows.next()) {
    constexpr std::string_view kPadding = " \t,;|\"'";
    std::string cell(trimmed(*row, kPadding));
    if (!stands_for_a_number(cell)) cell = trimmed(row->substr(0, row->find('#')), kPadding);
    auto time = seconds_in_date(cell);
    if (!time) time = number_in_cell(cell);
    if (time) {
      counts_up = counts_up && contains(cell, ",") &&
                  (times.empty() || std::floor(*time) == std::floor(times.back()) + 1);
      times.push_back(*time);
    } else if (!cell.empty() && (!times.empty() || !may_be_a_title(cell))) {
      if (faults++ == 0)
        first_fault = fmt::format("{}: \"{:.40}\" is not a time", rows.place(), cell);
      times.push_back(NAN);
    }
  }
  if (kLinesPerBadOne * faults > times.size())
    throw Error(first_fault + ". Give one time a line, in seconds.");
  warnings.count(Fault::kDamagedInput,
                 fmt::format("Skipped what has no readable time (the first is {})", first_fault),
                 static_cast<std::int64_t>(faults));
  if (times.empty()) {
    throw Error(
        file.string() +
        " holds no times. Give one time a line, in seconds, alone or beside its scan's name.");
  }
  if (counts_up && times.size() > 2 && times.front() < 2) {
    throw Error(file.string() +
                " may hold two columns, or times with a decimal comma. Give one time a line, with "
                "a decimal point.");
  }
  std::size_t advances = 0;
  for (std::size_t i = 1; i < times.size(); ++i) advances += times[i] > times[i - 1] ? 1 : 0;
  if (2 * advances < times.size() - 1) {
    throw Error(file.string() +
                " has times that mostly do not increase, as when a spreadsheet has rounded them. "
                "Give them in order, with all their digits.");
  }
  return times;
}

using ScanNumbers = std::map<std::string, std::size_t, std::less<>>;

struct NamedTime {
  std::size_t scan = 0;
  long double time = 0;
  bool may_be_a_count = false;  ///< The name is a bare number.
};

/// The scan that a row names, with or without a folder and an ending, and the time that it gives.
/// Of several numbers, a count comes before the time.
std::optional<NamedTime> named_time_in(const std::string& row, const ScanNumbers& scans) {
  if (number_in_cell(std::string(trimmed(row, " \t,;|\"'")))) return std::nullopt;
  for (const char separator : {';', '|', '\t', ' ', ','}) {
    std::optional<long double> time;
    bool is_fraction = false;
    const std::vector<std::string> cells = cells_of(with_dates_closed_up(row), separator);
    const auto scan_in = [&](const std::string& cell) {
      return scans.find(std::string_view(cell).substr(cell.find_last_of("/\\") + 1));
    };
    // A number is a name only if nothing else is.
    auto name = std::ranges::find_if(cells, [&](const std::string& cell) {
      return !number_in_cell(cell) && scan_in(cell) != scans.end();
    });
    if (name == cells.end() && cells.size() == 2 && scan_in(cells[0]) != scans.end())
      name = cells.begin();
    if (name == cells.end()) continue;
    for (const std::string& cell : cells) {
      const auto date = seconds_in_date(cell);
      const auto value = date ? date : number_in_cell(cell);
      if (&cell == &*name || !value || is_fraction) continue;
      is_fraction = date || cell.find_first_of(".,") != std::string::npos;
      if (is_fraction || !time || *value > *time) time = value;
    }
    if (time) return NamedTime{scan_in(*name)->second, *time, number_in_cell(*name).has_value()};
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::int64_t> times_by_name(const std::vector<Path>& scans, const Path& times_file,
                                        Warnings& warnings) {
  ScanNumbers numbers;
  for (std::size_t i = 0; i < scans.size(); ++i) {
    numbers[lower_case(scans[i].filename().native())] = i;
    numbers[lower_case(scans[i].stem().native())] = i;
  }
  std::vector<long double> times(scans.size(), NAN);
  bool may_be_counts = false;
  TextRows rows(times_file);
  while (const auto row = rows.next()) {
    const auto named = named_time_in(*row, numbers);
    if (!named) continue;
    times[named->scan] = named->time;
    may_be_counts = may_be_counts || named->may_be_a_count;
  }
  const auto missing =
      std::ranges::count_if(times, [](long double time) { return std::isnan(time); });
  // A count that starts one off would give each scan its neighbour's time.
  if (2 * missing > std::ssize(times) || (may_be_counts && missing > 0)) return {};
  warnings.count(
      Fault::kDamagedInput,
      fmt::format("Skipped scans that have no time in {}", times_file.filename().string()),
      missing);
  return in_nanoseconds(times, times_file.string(), warnings, true);
}

std::vector<std::int64_t> times_for(const std::vector<Path>& scans, const Path& times_file,
                                    Warnings& warnings) {
  std::vector<long double> times = read_times(times_file, warnings);
  if (times.size() == scans.size() + 1 && starts_with_a_stray(times)) times.erase(times.begin());
  std::vector<std::int64_t> times_ns = in_nanoseconds(times, times_file.string(), warnings);
  if (times_ns.size() == scans.size()) return times_ns;
  std::vector<std::int64_t> chosen_ns;
  for (const Path& scan : scans) {
    const auto index = number_in<std::size_t>(scan.stem().string());
    if (!index || *index >= times_ns.size()) {
      throw Error(fmt::format("{} has {} times for {} scans. Give one time a scan, or remove it.",
                              times_file.string(), times_ns.size(), scans.size()));
    }
    chosen_ns.push_back(times_ns[*index]);
  }
  warnings.count(Fault::kTimesGuessed,
                 fmt::format("Each scan has the line of {} that its name numbers, counting from 0. "
                             "Lines without a scan",
                             times_file.filename().string()),
                 std::ssize(times_ns) - std::ssize(scans));
  return chosen_ns;
}

std::vector<std::int64_t> times_in_names(const std::vector<Path>& files, Warnings& warnings) {
  std::vector<long double> times;
  for (const Path& file : files) {
    const auto time = time_in_name(file);
    if (!time) return {};
    times.push_back(*time);
  }
  return in_nanoseconds(times, "the file names", warnings);
}

}  // namespace lissom
