// Fixes in a table whose header names its columns.

#include <algorithm>
#include <array>
#include <cmath>

#include "common/quantile.hpp"
#include "geodesy/earth.hpp"
#include "recording/io/dates.hpp"
#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"
#include "recording/stamps.hpp"
#include "recording/survey/fix_parser.hpp"
#include "recording/survey/headings.hpp"

namespace lissom {
namespace {

enum FixColumn : std::uint8_t {
  kFixTime,
  kFixNanoseconds,
  kFixDate,
  kFixWeek,
  kLatitude,
  kLongitude,
  kAltitude,
  kRosStatus,
  kNmeaQuality,
  kRtklibQuality,
  kLevelSigma,
  kAltitudeSigma,
  kLevelVariance,
  kAltitudeVariance,
  kFixColumns
};

std::optional<FixColumn> error_column_of(const Heading& heading) {
  if (heading.mentions({"speed", "vel", "bearing", "heading", "time", "type"})) return {};
  if (heading.mentions({"covariance"})) {
    if (heading.has({"0", "covariance0"})) return kLevelVariance;
    return heading.has({"8", "covariance8"}) ? std::optional(kAltitudeVariance) : std::nullopt;
  }
  const bool is_upright = heading.has({"sdu", "vacc", "epv", "vrms", "v", "u", "z", "up"}) ||
                          heading.mentions({"vert", "height", "alt"});
  if (heading.mentions({"var"})) return is_upright ? kAltitudeVariance : kLevelVariance;
  return is_upright ? kAltitudeSigma : kLevelSigma;
}

std::optional<FixColumn> fix_column_of(const Heading& heading) {
  if (heading.is_derived() ||
      heading.has({"sdn", "sde", "sdu", "hacc", "vacc", "eph", "epv", "hrms", "vrms"}))
    return error_column_of(heading);
  if (heading.has({"lat"}) || heading.mentions({"latitude"})) return kLatitude;
  if (heading.has({"lon", "long", "lng"}) || heading.mentions({"longitude"})) return kLongitude;
  if (heading.has({"antenna", "separation", "undulation", "service"})) return {};
  if (heading.has({"alt", "h", "hae", "hmsl", "msl", "ele", "elev"}) ||
      heading.mentions({"height", "altitude", "elevation"}))
    return kAltitude;
  if (heading.has({"tow", "sow"}) || (heading.has({"week"}) && heading.mentions({"sec", "time"})))
    return kFixTime;
  if (heading.mentions({"week"})) return kFixWeek;
  if (heading.has({"nanosec", "nsec", "nsecs"})) return kFixNanoseconds;
  if (heading.has({"t", "sec", "secs", "seconds", "utc", "gpst"}) ||
      heading.mentions({"time", "stamp"}))
    return kFixTime;
  if (heading.has({"date"})) return kFixDate;
  if (heading.has({"status"})) return kRosStatus;
  if (heading.has({"q"})) return kRtklibQuality;
  if (heading.has({"quality", "solution"})) return kNmeaQuality;
  return {};
}

class FixTableParser final : public FixParser {
 public:
  bool add(const std::string& line) override {
    const std::string row = lower_case(line);
    if (take_as_header(row) || !recognises()) return true;
    cells_ = cells_of(columns_[kFixDate] && separator_ == ' ' ? row : with_dates_closed_up(row),
                      contains(row, {&separator_, 1}) ? separator_ : separator_of(row));
    if (cells_.size() > width_)
      return row.starts_with('#');  // As with decimal commas between commas.
    const auto latitude_deg = number(kLatitude);
    const auto longitude_deg = number(kLongitude);
    const std::optional<long double> when = time();
    if (!when) return row.starts_with('#') || !latitude_deg;
    const auto quality = quality_in_row();
    if (!latitude_deg || !longitude_deg)
      return cell(kLatitude).empty() || contains(cell(kLatitude), "nan");
    if (!quality) return true;
    const auto sigma_m = [&](FixColumn sigma, FixColumn variance) {
      return std::abs(number(sigma).value_or(std::sqrt(std::abs(number(variance).value_or(0)))));
    };
    const auto height = number(kAltitude);
    fixes_.push_back({0, *latitude_deg, *longitude_deg,
                      height ? std::optional(height_unit_m_ * *height) : std::nullopt,
                      sigma_m(kLevelSigma, kLevelVariance),
                      sigma_m(kAltitudeSigma, kAltitudeVariance), *quality, is_above_sea_,
                      columns_[kFixWeek] || names_utc_ || names_gps_time_});
    times_.push_back(*when);
    return true;
  }
  [[nodiscard]] bool recognises() const override { return width_ > 0; }
  [[nodiscard]] std::string_view format() const override { return "table of fixes"; }

  std::vector<Fix> take() override {
    constexpr double kUsualPeriodS = 0.4;
    constexpr long double kYear2001S = 1e9;
    const auto step = static_cast<double>(median_step(times_));
    const long double unit_s =
        step > 0 && !has_dates_ ? time_unit_of(step, kUsualPeriodS).seconds : 1;
    for (std::size_t i = 0; i < fixes_.size(); ++i) {
      const long double time_s = times_[i] * unit_s;
      fixes_[i].is_utc = fixes_[i].is_utc && time_s > kYear2001S && (has_dates_ || names_utc_);
      const bool is_gps = has_dates_ && (columns_[kFixWeek] || names_gps_time_);
      fixes_[i].stamp_ns = nanoseconds_of(is_gps ? utc_of_gps_time_s(time_s) : time_s);
    }
    return std::move(fixes_);
  }

 private:
  bool take_as_header(const std::string& row) {
    if (!contains(row, "lat")) return false;
    const char separator = separator_of(row);
    const std::vector<Heading> headings = headings_of(row, separator);
    decltype(columns_) found;
    for (std::size_t i = 0; i < headings.size(); ++i) {
      const auto column = fix_column_of(headings[i]);
      // Of two alike the first wins, but for a sensor's own stamp and for an ellipsoidal height.
      const bool is_better =
          column && (*column == kFixTime ? headings[i].has({"header"})
                                         : headings[i].mentions({"ellips", "hae"}));
      if (column && (!found[*column] || is_better)) found[*column] = i;
    }
    if (!found[kFixTime]) std::swap(found[kFixTime], found[kFixDate]);
    if (!found[kFixTime] || !found[kLatitude] || !found[kLongitude]) return false;
    columns_ = found;
    separator_ = separator;
    width_ = headings.size();
    names_utc_ = headings[*found[kFixTime]].has({"utc"});
    names_gps_time_ = headings[*found[kFixTime]].has({"gpst"});
    if (const auto column = found[kAltitude]) {
      is_above_sea_ = headings[*column].mentions({"msl", "sea", "ortho", "geoid", "egm"});
      height_unit_m_ = headings[*column].unit_m().value_or(1);
      if (height_unit_m_ == 0) height_unit_m_ = geodesy::kFootM;
    }
    return true;
  }

  [[nodiscard]] std::string cell(FixColumn column) const {
    const auto index = columns_[column];
    return index && *index < cells_.size() ? cells_[*index] : "";
  }
  [[nodiscard]] std::optional<double> number(FixColumn column) const {
    const auto value = number_in_cell(cell(column));
    return value ? std::optional(static_cast<double>(*value)) : std::nullopt;
  }

  std::optional<long double> time() {
    const std::string text = cell(kFixTime);
    for (const std::string& date : {text, cell(kFixDate) + 't' + text, "1970-01-01t" + text}) {
      const auto time_s = seconds_in_date(date);
      has_dates_ = has_dates_ || time_s;
      if (time_s) return time_s;
    }
    std::optional<long double> value = number_in_cell(text);
    if (!value) return {};
    const auto week = number(kFixWeek);
    has_dates_ = has_dates_ || week;
    if (week) *value += geodesy::kGpsEpochS + *week * geodesy::kWeekS;
    return *value + 1e-9L * number(kFixNanoseconds).value_or(0);
  }

  [[nodiscard]] std::optional<Fix::Quality> quality_in_row() const {
    using enum Fix::Quality;
    const std::string words = cell(kNmeaQuality) + cell(kRosStatus);
    if (contains(words, "no") || contains(words, "invalid")) return {};
    for (const auto& [word, quality] :
         {std::pair{"float", kFloat}, {"fixed", kFixed}, {"single", kSingle}}) {
      if (contains(words, word)) return quality;
    }
    const auto code = [&](FixColumn column) { return number_in<int>(cell(column)); };
    if (const auto nmea = code(kNmeaQuality)) return quality_of_nmea(*nmea);
    if (const auto rtklib = code(kRtklibQuality)) return quality_of_rtklib(*rtklib);
    return code(kRosStatus) == -1 ? std::nullopt : std::optional(kUnknown);
  }

  std::array<std::optional<std::size_t>, kFixColumns> columns_;
  char separator_ = ',';
  std::size_t width_ = 0;
  bool is_above_sea_ = false;
  double height_unit_m_ = 1;
  bool names_utc_ = false;
  bool names_gps_time_ = false;
  bool has_dates_ = false;
  std::vector<std::string> cells_;  ///< Of the latest row.
  std::vector<Fix> fixes_;
  std::vector<long double> times_;  ///< In the table's unit.
};

}  // namespace

std::unique_ptr<FixParser> make_fix_table_parser() {
  return std::make_unique<FixTableParser>();
}

}  // namespace lissom
