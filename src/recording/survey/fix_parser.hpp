#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "sensors/measurements.hpp"

namespace lissom {

/// Reads one format of log, line by line.
class FixParser {
 public:
  FixParser() = default;
  FixParser(const FixParser&) = delete;
  FixParser& operator=(const FixParser&) = delete;
  virtual ~FixParser() = default;

  /// False if the line is damaged. One that is of no interest is not.
  virtual bool add(const std::string& line) = 0;
  /// Whether the lines so far are surely of its format.
  [[nodiscard]] virtual bool recognises() const = 0;
  [[nodiscard]] virtual std::string_view format() const = 0;
  /// After the last line.
  virtual std::vector<Fix> take() = 0;
};

std::unique_ptr<FixParser> make_nmea_parser();
std::unique_ptr<FixParser> make_rtklib_parser();
std::unique_ptr<FixParser> make_fix_table_parser();

/// By the code of a GGA sentence. Nothing for no fix, dead reckoning or a position that was typed
/// in.
std::optional<Fix::Quality> quality_of_nmea(int code);
/// By RTKLIB's Q.
std::optional<Fix::Quality> quality_of_rtklib(int code);
long double utc_of_gps_time_s(long double unix_s);

}  // namespace lissom
