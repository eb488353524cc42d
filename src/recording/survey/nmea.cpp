// NMEA 0183, as gpsd's "NMEA Revealed" describes it.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "recording/io/dates.hpp"
#include "recording/io/words.hpp"
#include "recording/stamps.hpp"
#include "recording/survey/fix_parser.hpp"
#include "sensors/fix_errors.hpp"

namespace lissom {
namespace {

constexpr double kDayS = 86400;

/// One sentence, from after its "$" to before its "*".
class Sentence {
 public:
  explicit Sentence(std::string_view body) {
    for (std::size_t end = 0; end != std::string_view::npos; body.remove_prefix(end + 1)) {
      end = body.find(',');
      fields_.push_back(trimmed(body.substr(0, end)));
      if (end == std::string_view::npos) break;
    }
  }

  /// Without its talker.
  [[nodiscard]] std::string_view type() const {
    return fields_[0].size() == 5 && fields_[0][0] != 'P' ? fields_[0].substr(2) : "";
  }
  [[nodiscard]] std::size_t size() const { return fields_.size(); }
  [[nodiscard]] std::string_view text(std::size_t i) const { return i < size() ? fields_[i] : ""; }
  [[nodiscard]] std::optional<double> number(std::size_t i) const {
    constexpr double kLargestField = 1e7;
    const auto value = number_in<double>(text(i));
    return value && std::abs(*value) < kLargestField ? value : std::nullopt;
  }
  [[nodiscard]] std::optional<double> time_of_day_s(std::size_t i) const {
    const auto digits = number(i);
    if (!digits || *digits < 0) return {};
    return 3600 * std::floor(*digits / 1e4) + 60 * std::fmod(std::floor(*digits / 100), 100) +
           std::fmod(*digits, 100);
  }
  /// From four fields: degrees and minutes, and a side, twice.
  [[nodiscard]] std::optional<Fix> position(std::size_t i) const {
    const auto angle_deg = [&](std::size_t at, std::string_view sides) -> std::optional<double> {
      const auto digits = number(at);
      if (!digits || text(at + 1).size() != 1 || !contains(sides, text(at + 1))) return {};
      return (text(at + 1)[0] == sides[0] ? 1 : -1) *
             (std::floor(*digits / 100) + std::fmod(*digits, 100) / 60);
    };
    const auto latitude_deg = angle_deg(i, "NS");
    const auto longitude_deg = angle_deg(i + 2, "EW");
    if (!latitude_deg || !longitude_deg) return {};
    return Fix{.latitude_deg = *latitude_deg, .longitude_deg = *longitude_deg};
  }

 private:
  std::vector<std::string_view> fields_;
};

/// By the best of the letters that RMC, GLL and GNS give.
std::optional<Fix::Quality> quality_of_mode(std::string_view letters) {
  using enum Fix::Quality;
  for (const auto& [letter, quality] : {std::pair{'R', kFixed},
                                        {'F', kFloat},
                                        {'P', kFloat},
                                        {'D', kDifferential},
                                        {'A', kSingle}}) {
    if (letters.find(letter) != std::string_view::npos) return quality;
  }
  return letters.empty() ? std::optional(kSingle) : std::nullopt;
}

class NmeaParser final : public FixParser {
 public:
  /// Loggers put text before and after a sentence, and receivers put binary messages between two.
  bool add(const std::string& line) override {
    bool is_whole = true;
    for (std::size_t start = line.find('$'); start != std::string::npos;
         start = line.find('$', start + 1)) {
      const std::size_t end = std::min(line.size(), line.find_first_of("*$", start + 1));
      const std::string_view body = std::string_view(line).substr(start + 1, end - start - 1);
      const Sentence sentence(body);
      if (sentence.type().empty() || sentence.size() < 2) continue;
      unsigned sum = 0;
      for (const char letter : body) sum ^= static_cast<unsigned char>(letter);
      // Where others have one, a sentence without its checksum was cut off.
      const bool has_sum = end < line.size() && line[end] == '*';
      if (has_sum ? lower_case(line.substr(end + 1, 2)) != fmt::format("{:02x}", sum) : has_sums_) {
        is_whole = false;
        continue;
      }
      has_sums_ = has_sum;
      is_nmea_ = read(sentence) || is_nmea_ || has_sum;
    }
    return is_whole;
  }
  [[nodiscard]] bool recognises() const override { return is_nmea_; }
  [[nodiscard]] std::string_view format() const override { return "NMEA"; }

  std::vector<Fix> take() override {
    std::vector<Fix> fixes;
    // Where others have a height, an epoch without one is cut off by the log's start or end.
    const bool has_heights =
        std::ranges::any_of(epochs_, [](const Epoch& one) { return one.fix && one.fix->height_m; });
    // The days before the first date are counted back from it.
    const auto dated =
        std::ranges::find_if(epochs_, [](const Epoch& one) { return one.date_s.has_value(); });
    long double first_day_s = dated == epochs_.end() ? 0 : *dated->date_s - kDayS * dated->day;
    for (const Epoch& epoch : epochs_) {
      if (epoch.date_s) first_day_s = *epoch.date_s - kDayS * epoch.day;
      if (!epoch.fix || epoch.is_void || (has_heights && !epoch.fix->height_m)) continue;
      Fix& fix = fixes.emplace_back(*epoch.fix);
      fix.stamp_ns = nanoseconds_of(first_day_s + kDayS * epoch.day + epoch.time_of_day_s);
      fix.is_utc = dated != epochs_.end();
      if (epoch.sigmas_m) std::tie(fix.sigma_m, fix.height_sigma_m) = *epoch.sigmas_m;
    }
    return fixes;
  }

 private:
  /// The sentences of one time.
  struct Epoch {
    double time_of_day_s = 0;
    double day = 0;  ///< Since the log began.
    std::optional<long double> date_s = {};
    std::optional<Fix> fix = {};
    std::optional<std::pair<double, double>> sigmas_m = {};
    bool is_void = false;
  };

  Epoch& epoch_at(double time_of_day_s) {
    if (epochs_.empty()) return epochs_.emplace_back(Epoch{time_of_day_s});
    const double step_s = time_of_day_s - epochs_.back().time_of_day_s;
    if (std::abs(step_s) > 1e-3)
      epochs_.push_back({time_of_day_s, epochs_.back().day - std::round(step_s / kDayS)});
    return epochs_.back();
  }

  /// GGA and GNS differ only in their codes, and in the units that GGA names.
  static void read_solution(const Sentence& sentence, Epoch& epoch) {
    const bool is_gga = sentence.type() == "GGA";
    const auto quality = is_gga ? quality_of_nmea(static_cast<int>(sentence.number(6).value_or(0)))
                                : quality_of_mode(sentence.text(6));
    epoch.fix = sentence.position(2);
    epoch.is_void = !quality;
    if (!epoch.fix || !quality) return;
    Fix& fix = *epoch.fix;
    fix.quality = *quality;
    fix.sigma_m = usual_sigma_m(*quality) * std::max(1.0, sentence.number(8).value_or(1));
    const auto separation_m = sentence.number(is_gga ? 11 : 10);
    if (const auto height_m = sentence.number(9))
      fix.height_m = *height_m + separation_m.value_or(0);
    fix.is_above_sea = !separation_m;
  }

  static std::optional<long double> date_s(double day, double month, double year) {
    return seconds_in_date(fmt::format("{:04.0f}-{:02.0f}-{:02.0f}t00:00:00", year, month, day));
  }

  /// False if it is of no use.
  bool read(const Sentence& sentence) {
    const std::string_view type = sentence.type();
    const bool is_solution = type == "GGA" || type == "GNS";
    const bool is_gll = type == "GLL";
    const auto time_s = sentence.time_of_day_s(is_gll ? 5 : 1);
    if (!time_s || !(is_solution || is_gll || type == "RMC" || type == "GST" || type == "ZDA"))
      return false;
    Epoch& epoch = epoch_at(*time_s);
    const auto value = [&](std::size_t i) { return sentence.number(i).value_or(0); };
    if (is_solution) {
      read_solution(sentence, epoch);
    } else if (type == "GST") {
      if (value(6) > 0)
        epoch.sigmas_m = {std::hypot(value(6), value(7)) / std::sqrt(2), std::abs(value(8))};
    } else if (type == "ZDA") {
      if (const auto date = date_s(value(2), value(3), value(4))) epoch.date_s = date;
    } else if (sentence.text(is_gll ? 6 : 2) == "A") {
      if (const double digits = value(9); digits > 0) {
        epoch.date_s = date_s(std::floor(digits / 1e4), std::fmod(std::floor(digits / 100), 100),
                              2000 + std::fmod(digits, 100));
      }
      const auto quality = quality_of_mode(sentence.text(is_gll ? 7 : 12));
      if (epoch.fix || !quality) return true;
      epoch.fix = sentence.position(is_gll ? 1 : 3);
      if (epoch.fix) epoch.fix->quality = *quality;
    }
    return true;
  }

  std::vector<Epoch> epochs_;
  bool has_sums_ = false;
  bool is_nmea_ = false;
};

}  // namespace

std::optional<Fix::Quality> quality_of_nmea(int code) {
  using enum Fix::Quality;
  if (code == 1 || code == 3) return kSingle;
  if (code == 2 || code == 9) return kDifferential;
  if (code == 4 || code == 5) return code == 4 ? kFixed : kFloat;
  return {};
}

std::unique_ptr<FixParser> make_nmea_parser() {
  return std::make_unique<NmeaParser>();
}

}  // namespace lissom
