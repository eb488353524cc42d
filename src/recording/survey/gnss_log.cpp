#include "recording/survey/gnss_log.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "recording/io/text_rows.hpp"
#include "recording/survey/fix_parser.hpp"
#include "sensors/fix_errors.hpp"

namespace lissom {
namespace {

constexpr int kMostLinesBeforeFixes = 500;
constexpr std::array kFixParsers{make_nmea_parser, make_rtklib_parser, make_fix_table_parser};

/// A new one for the file's format, or null.
std::unique_ptr<FixParser> fix_parser_for(const Path& file) {
  std::array<std::unique_ptr<FixParser>, kFixParsers.size()> tried;
  std::ranges::transform(kFixParsers, tried.begin(), [](const auto& make) { return make(); });
  TextRows rows(file);
  for (int count = 0; count < kMostLinesBeforeFixes; ++count) {
    const std::optional<std::string> line = rows.next_as_cased();
    for (std::size_t i = 0; line && i < tried.size(); ++i) {
      tried[i]->add(*line);
      if (tried[i]->recognises()) return kFixParsers[i]();
    }
  }
  return nullptr;
}

}  // namespace

bool is_gnss_log(const Path& file) {
  try {
    return fix_parser_for(file) != nullptr;
  } catch (const Error&) {
    return false;
  }
}

GnssLog read_gnss_log(const Path& file, Warnings& warnings) {
  const std::unique_ptr<FixParser> parser = fix_parser_for(file);
  if (!parser) {
    throw Error(file.string() +
                " is not a log of fixes. Give NMEA, an RTKLIB solution, or a table that starts "
                "with a line such as t,latitude,longitude,height.");
  }
  TextRows rows(file);
  std::int64_t damaged = 0;
  std::string first_damaged;
  while (const std::optional<std::string> line = rows.next_as_cased()) {
    if (!parser->add(*line) && damaged++ == 0) first_damaged = rows.place();
  }
  GnssLog log{std::string(parser->format()), parser->take()};
  const auto off_earth = std::erase_if(log.fixes, [](const Fix& fix) { return !is_on_earth(fix); });
  if (log.fixes.empty()) {
    throw Error(fmt::format(
        "{} has no fix: {}.", file.string(),
        off_earth > 0
            ? "its positions are not on the Earth. Give latitudes and longitudes in degrees"
        : damaged > 0 ? first_damaged + " is the first that cannot be read"
                      : "the receiver never had a position"));
  }
  if (damaged > 0) {
    warnings.count(Fault::kDroppedData,
                   fmt::format("Skipped unreadable lines of fixes, from {} on", first_damaged),
                   damaged);
  }
  return log;
}

}  // namespace lissom
