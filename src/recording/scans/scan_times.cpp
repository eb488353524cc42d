#include "recording/scans/scan_times.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <optional>

#include "common/quantile.hpp"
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

/// From "2011-09-26 13:08:24.957314930", or with a "t" between the date and the time.
std::optional<long double> seconds_in_date(std::string_view text) {
  if (text.size() < 19 || text[4] != '-' || text[7] != '-' || text[13] != ':') return std::nullopt;
  const auto part = [&](std::size_t from, std::size_t digits) {
    return number_in<unsigned>(text.substr(from, digits));
  };
  const auto year = part(0, 4);
  const auto month = part(5, 2);
  const auto day = part(8, 2);
  const auto hour = part(11, 2);
  const auto minute = part(14, 2);
  const auto second = number_in_cell(std::string(trimmed(text.substr(17), "z")));
  if (!year || !month || !day || !hour || !minute || !second) return std::nullopt;
  const std::chrono::sys_days date = std::chrono::year(static_cast<int>(*year)) /
                                     std::chrono::month(*month) / std::chrono::day(*day);
  const std::int64_t minutes = (date.time_since_epoch().count() * 24L + *hour) * 60 + *minute;
  return static_cast<long double>(minutes) * 60 + *second;
}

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
                                         const std::string& origin, Warnings& warnings) {
  std::vector<long double> known = times;
  std::erase_if(known, [](long double time) { return std::isnan(time); });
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
    throw Error(file.string() + " holds no times. Give one time a line, in seconds.");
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

}  // namespace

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
