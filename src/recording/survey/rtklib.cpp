// RTKLIB's solution files, by appendix B.1 of its manual.

#include <algorithm>
#include <array>
#include <cmath>

#include "geodesy/earth.hpp"
#include "recording/io/dates.hpp"
#include "recording/io/words.hpp"
#include "recording/stamps.hpp"
#include "recording/survey/fix_parser.hpp"

namespace lissom {
namespace {

class RtklibParser final : public FixParser {
 public:
  bool add(const std::string& line) override {
    std::string text = lower_case(line);
    const bool has_decimal_commas = !contains(text, ".");
    std::ranges::replace(text, ',', has_decimal_commas ? '.' : ' ');
    std::ranges::replace(text, ';', ' ');
    std::erase(text, '"');
    if (text.starts_with('%')) {
      read_comment(text);
      return true;
    }
    const std::vector<std::string_view> words = words_of(text);
    std::vector<double> values;
    for (std::size_t i = 2; i < words.size(); ++i)
      values.push_back(number_in<double>(words[i]).value_or(NAN));
    const std::size_t angles = form_ == Form::kMinutes ? 6 : 2;
    const auto time_s = values.size() >= angles + 2 ? time_in(words[0], words[1]) : std::nullopt;
    if (!time_s || !std::ranges::all_of(values, [](double value) { return std::abs(value) < 1e8; }))
      return text.starts_with('#');
    // One without its header is known by a date, and by all of the usual columns.
    constexpr std::size_t kUsualValues = 13;
    is_rtklib_ = is_rtklib_ || (contains(words[0], "/") && values.size() >= kUsualValues);
    const auto quality = quality_of_rtklib(static_cast<int>(values[angles + 1]));
    const std::optional<geodesy::Geodetic> place = place_in(values);
    if (!quality || !place) return place.has_value();
    Fix& fix =
        fixes_.emplace_back(Fix{nanoseconds_of(*time_s), place->latitude_deg, place->longitude_deg,
                                place->height_m, 0, 0, *quality, is_above_sea_, true});
    if (values.size() < angles + 6) return true;
    const Vector3 sigmas_m = Vector3(&values[angles + 3]).cwiseAbs();
    // Of the whole variance, two thirds are usually in the height.
    fix.sigma_m = form_ == Form::kEcef ? sigmas_m.norm() / std::sqrt(6)
                                       : sigmas_m.head<2>().norm() / std::sqrt(2);
    fix.height_sigma_m = form_ == Form::kEcef ? 2 * fix.sigma_m : sigmas_m.z();
    return true;
  }
  [[nodiscard]] bool recognises() const override { return is_rtklib_; }
  [[nodiscard]] std::string_view format() const override { return "RTKLIB solution"; }
  std::vector<Fix> take() override { return std::move(fixes_); }

 private:
  enum class Form : std::uint8_t { kDegrees, kMinutes, kEcef, kBaseline };

  void read_comment(const std::string& text) {
    const std::vector<std::string_view> words = words_of(std::string_view(text).substr(1));
    if (contains(text, "lat/lon/height=")) is_above_sea_ = contains(text, "geodetic");
    if (contains(text, "ref pos") && words.size() >= 5) {
      const auto value = [&](std::size_t from_end) {
        return number_in<double>(words[words.size() - from_end]).value_or(NAN);
      };
      const Vector3 given(value(3), value(2), value(1));
      base_ = geodesy::ecef_from_local(given.norm() > geodesy::kEarthRadiusM / 2
                                           ? given
                                           : geodesy::ecef_of({given.x(), given.y(), given.z()}));
    }
    if (words.size() < 5 || (words[0] != "gpst" && words[0] != "utc" && words[0] != "jst")) return;
    for (const auto& [start, form] : {std::pair{"latitude(deg", Form::kDegrees},
                                      {"latitude(d'", Form::kMinutes},
                                      {"x-ecef", Form::kEcef},
                                      {"e-baseline", Form::kBaseline}}) {
      if (!words[1].starts_with(start)) continue;
      form_ = form;
      clock_ = words[0];
      is_rtklib_ = true;
    }
  }

  /// From a date and a time, or a week and its seconds.
  [[nodiscard]] std::optional<long double> time_in(std::string_view first,
                                                   std::string_view second) const {
    constexpr long double kJapanS = 9 * 3600;
    std::optional<long double> time_s =
        seconds_in_date(std::string(first) + 't' + std::string(second));
    const auto week = number_in<std::uint16_t>(first);
    if (const auto into_s = number_in<double>(second);
        week && into_s && std::abs(*into_s) < 2 * geodesy::kWeekS)
      time_s = static_cast<long double>(geodesy::kGpsEpochS + *week * geodesy::kWeekS) + *into_s;
    if (!time_s || clock_ == "utc") return time_s;
    return clock_ == "jst" ? *time_s - kJapanS : utc_of_gps_time_s(*time_s);
  }

  [[nodiscard]] std::optional<geodesy::Geodetic> place_in(const std::vector<double>& values) const {
    const auto angle_deg = [&](std::size_t i) {
      return std::copysign(std::abs(values[i]) + values[i + 1] / 60 + values[i + 2] / 3600,
                           values[i]);
    };
    const Vector3 first(values.data());
    if (form_ == Form::kMinutes) return geodesy::Geodetic{angle_deg(0), angle_deg(3), values[6]};
    if (form_ == Form::kEcef) return geodesy::geodetic_of(first);
    if (form_ == Form::kDegrees) return geodesy::Geodetic{first.x(), first.y(), first.z()};
    return base_ ? std::optional(geodesy::geodetic_of(*base_ * first)) : std::nullopt;
  }

  Form form_ = Form::kDegrees;
  std::string clock_ = "gpst";
  std::optional<Pose> base_;
  bool is_above_sea_ = false;
  bool is_rtklib_ = false;
  std::vector<Fix> fixes_;
};

}  // namespace

std::optional<Fix::Quality> quality_of_rtklib(int code) {
  using enum Fix::Quality;
  constexpr std::array kByCode{kFixed, kFloat, kDifferential, kDifferential, kSingle, kFloat};
  if (code < 1 || code > std::ssize(kByCode)) return {};
  return kByCode.at(code - 1);
}

long double utc_of_gps_time_s(long double unix_s) {
  return unix_s - geodesy::gps_ahead_of_utc_s(nanoseconds_of(unix_s) / kSecondNs);
}

std::unique_ptr<FixParser> make_rtklib_parser() {
  return std::make_unique<RtklibParser>();
}

}  // namespace lissom
