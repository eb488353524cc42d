// The part of the survey's report that is in a user's words.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "common/durations.hpp"
#include "common/lengths.hpp"
#include "geometry/moments.hpp"
#include "survey/survey_report.hpp"

namespace lissom::survey {
namespace {

using PointState = SurveyedPoint::State;

std::string names_in_words(std::vector<std::string> names) {
  constexpr std::size_t kMostNamed = 12;
  const std::size_t more = names.size() - std::min(names.size(), kMostNamed);
  names.resize(names.size() - more);
  return fmt::format("{}{}", fmt::join(names, ", "),
                     more > 0 ? fmt::format(" and {} more", more) : "");
}

const char* cause_of(Untimed why) {
  if (why == Untimed::kNoMotion) return "the rig hardly moved, so they give no heading";
  return why == Untimed::kNoOverlap ? "too few of them fit any stretch of the recording"
                                    : "at no offset between the clocks do they follow the rig's "
                                      "path. They may be of another walk";
}

class Teller {
 public:
  Teller(const Survey& survey, const Outcome& outcome, Tied& tied)
      : survey_(survey),
        outcome_(outcome),
        tied_(tied),
        found_(tied.georeference),
        remarks_(tied.remarks),
        is_asked_(!survey.crs.empty() || !survey.points.empty() ||
                  std::ranges::any_of(survey.receivers, &Receiver::is_logged)) {}

  void tell() {
    if (!outcome_.adjusted) return tell_failure();
    tell_summary();
    tell_fixes();
    tell_list();
    tell_points();
    tell_layout();
    tell_checks();
  }

 private:
  /// Whoever did not ask for coordinates gets a sound map without them.
  void doubt(std::string text) {
    is_asked_ ? remarks_.add(Fault::kPlacementWeak, std::move(text))
              : remarks_.notes.push_back(std::move(text));
  }

  [[nodiscard]] std::string why_no_points() const {
    if (outcome_.is_match_ambiguous)
      return "the control points fit the map in more than one way. Pin one with an edit";
    if (std::ranges::count(survey_.points, false, &ControlPoint::is_check) < 2 ||
        !survey_.marks.empty())
      return "fewer than two control points were found";
    return "no three points of the list are as far apart as three rests or targets in the map. "
           "Check the list and its unit, or pin two points with edits";
  }

  void tell_failure() {
    std::vector<std::string> causes;
    if (!outcome_.untimed.empty())
      causes.push_back(fmt::format("the fixes cannot be used, as {}",
                                   cause_of(outcome_.untimed.front().second)));
    if (!outcome_.receivers.empty())
      causes.emplace_back("the rig went too short a way for such fixes to give a heading");
    if (!survey_.points.empty()) causes.push_back(why_no_points());
    if (causes.empty()) causes.emplace_back("the receiver never had a fix");
    const std::string text =
        fmt::format("The map is not tied to {}: {}.", survey_.is_site ? "the site" : "the Earth",
                    fmt::join(causes, "; and "));
    if (is_asked_) return remarks_.add(Fault::kNotGeoreferenced, text);
    const bool is_contradicted =
        !outcome_.untimed.empty() && outcome_.untimed.front().second == Untimed::kContradicts;
    if (is_contradicted)
      return remarks_.findings.push_back(
          judged(Verdict::kDoubtful, finding_of(Fault::kFixesRejected, text)));
    remarks_.notes.push_back(text);
  }

  [[nodiscard]] std::vector<Vector3> used_control() const {
    std::vector<Vector3> used;
    for (const SurveyedPoint& point : found_.points) {
      if (!point.is_check && point.state == PointState::kUsed) used.push_back(point.position);
    }
    return used;
  }

  void tell_summary() {
    constexpr double kWeakTurnRad = 0.02;
    std::vector<std::string> means;
    if (found_.fixes_used > 0) means.push_back(fmt::format("{} fixes", found_.fixes_used));
    if (const std::size_t count = used_control().size(); count > 0)
      means.push_back(fmt::format("{} control points", count));
    if (means.empty()) {
      return remarks_.add(
          Fault::kNotGeoreferenced,
          "The map fits none of its fixes or control points, so its coordinates are wrong.");
    }
    remarks_.notes.push_back(
        fmt::format("The map is tied to {} by {}, which bent it by up to {}{}{}",
                    survey_.is_site ? "the site" : "the Earth", fmt::join(means, " and "),
                    length_in_words(outcome_.bent_m),
                    outcome_.joined_pieces > 0
                        ? fmt::format(" and joined {} pieces", outcome_.joined_pieces + 1)
                        : "",
                    found_.crs.empty() ? ". For coordinates, export it with --crs" : ""));
    if (survey_.is_site && !survey_.receivers.empty())
      remarks_.notes.emplace_back(
          "The fixes are not used, as the control points are in a site's own grid. If they are in "
          "a CRS, name it with --crs");
    if (const double turn_rad = outcome_.adjusted->turn_sigmas_rad.begin()->second;
        turn_rad > kWeakTurnRad) {
      doubt(
          fmt::format("The map's heading or tilt is known only to {:.1f}°, which is {} at 50 m. A "
                      "longer way, with a turn in it, would fix it.",
                      degrees(turn_rad), length_in_words(50 * turn_rad)));
    }
  }

  void tell_fixes() {
    constexpr double kNotableShare = 0.02;
    constexpr double kHarmfulShare = 0.3;
    constexpr double kKnownAntennaM = 0.1;
    for (const auto& [recording, why] : outcome_.untimed) {
      if (std::ranges::count(survey_.receivers, recording, &Receiver::recording) > 0 ||
          outcome_.receivers.empty())
        doubt(fmt::format("Fixes for recording {} are not used, as {}.", recording + 1,
                          cause_of(why)));
    }
    if (std::ranges::any_of(outcome_.receivers, &TimedReceiver::is_ambiguous))
      doubt(
          "The fixes fit the motion at several offsets between the clocks, so the map may lie "
          "elsewhere along the route. Set the recorder's clock, or change speed and direction.");
    const auto& ties = outcome_.adjusted->ties;
    if (std::ranges::none_of(ties, &Tie::has_height))
      doubt("The fixes have no heights, so the map's mean nothing. Log GGA sentences.");
    const auto all = static_cast<double>(found_.fixes_used + found_.fixes_rejected);
    if (const auto count = static_cast<double>(found_.fixes_rejected);
        count > kNotableShare * all) {
      remarks_.findings.push_back(judged(
          count > kHarmfulShare * all ? Verdict::kDoubtful : Verdict::kGood,
          finding_of(
              Fault::kFixesRejected,
              fmt::format(
                  "{} of {} fixes lie too far from the path that the rest give, and were left out.",
                  count, all))));
    }
    for (const ReceiverFit& fit : found_.receivers) {
      remarks_.notes.push_back(
          fmt::format("The antenna is at [{:.3f}] m on the body, and the fixes' stamps are {} {}",
                      fmt::join(fit.antenna_in_body, ", "),
                      std::abs(fit.lag_s) < 60 ? fmt::format("{:.3f} s", std::abs(fit.lag_s))
                                               : duration_in_words(std::abs(fit.lag_s)),
                      fit.lag_s < 0 ? "early" : "late"));
      if (fit.antenna_sigma_m > std::max(kKnownAntennaM, fit.height_rms_m) &&
          used_control().empty()) {
        doubt(
            fmt::format("The motion shows where the antenna is on the rig only to {}, and the map "
                        "may be that far off. Measure it, and set gnss.antenna_in_imu.",
                        length_in_words(fit.antenna_sigma_m)));
      }
    }
    if (const double offset_m = outcome_.adjusted->fix_offset.norm(); offset_m > kKnownAntennaM)
      remarks_.notes.push_back(
          fmt::format("All fixes lie {} from where the control points put them, as on another "
                      "datum. The points decide",
                      length_in_words(offset_m)));
  }

  void tell_list() {
    if (!outcome_.reading || survey_.marks.empty()) return;
    const ListReading& reading = *outcome_.reading;
    if (!reading.note.empty()) remarks_.notes.push_back(reading.note);
    if (reading.is_swapped) {
      remarks_.findings.push_back(
          judged(reading.contradicts_header ? Verdict::kDoubtful : Verdict::kGood,
                 finding_of(Fault::kControlAxesSwapped,
                            reading.contradicts_header
                                ? "The control list's east and north are swapped against its "
                                  "header. They were swapped back."
                                : "The control list has north before east, and was read so.")));
    }
    if (outcome_.are_axes_in_doubt)
      remarks_.add(Fault::kControlWeak,
                   "The control points fit as well with east and north swapped, which would mirror "
                   "the map. Name the list's columns in a header.");
  }

  void tell_points() {
    std::vector<std::string> unseen;
    for (const SurveyedPoint& point : found_.points) {
      if (point.state == PointState::kUnseen) unseen.push_back(point.name);
      if (point.state != PointState::kRejected) continue;
      const Vector3& miss = point.residual_m;
      remarks_.add(Fault::kControlRejected,
                   fmt::format("{} point {} was left out: the map has it {:+.3f} m east, {:+.3f} m "
                               "north and {:+.3f} m up of the list.",
                               point.is_check ? "Check" : "Control", point.name, miss.x(), miss.y(),
                               miss.z()));
    }
    if (!unseen.empty())
      remarks_.add(Fault::kControlUnseen,
                   fmt::format("No rest and no target was found at {}.", names_in_words(unseen)));
    if (outcome_.foot) {
      doubt(fmt::format(
          "The point of the rig that rested on the marks is known only to {}, and the map's "
          "heights may be that far off. Set control.foot_in_imu.",
          length_in_words(outcome_.adjusted->mount_sigmas[*outcome_.foot].head<3>().maxCoeff())));
    }
  }

  void tell_layout() {
    constexpr double kLineShare = 0.03;
    const std::vector<Vector3> used = used_control();
    if (survey_.points.empty() || (found_.fixes_used > 0 && !used.empty())) return;
    if (used.empty()) {
      if (std::ranges::any_of(survey_.points,
                              [](const ControlPoint& point) { return !point.is_check; }))
        remarks_.add(Fault::kControlWeak,
                     fmt::format("No control point is used: {}.", why_no_points()));
      return;
    }
    Moments spread;
    for (const Vector3& position : used) spread.add(position, 1);
    const Matrix3 covariance = spread.covariance();
    if (used.size() < 4) {
      remarks_.add(
          Fault::kControlWeak,
          fmt::format(
              "Only {} control points hold the map, too few to show a blunder in one of them.",
              used.size()));
    } else if (!(flatness(covariance).narrow_m2 > kLineShare * kLineShare * covariance.trace())) {
      remarks_.add(
          Fault::kControlWeak,
          "The control points lie in a line, so they do not hold the map's tilt about it.");
    }
  }

  void tell_checks() {
    constexpr double kLeastOffM = 0.03;
    Eigen::Array2d sums = Eigen::Array2d::Zero();
    for (const SurveyedPoint& point : found_.points) {
      if (point.is_check && point.state == PointState::kUsed)
        sums += Eigen::Array2d(1, point.residual_m.squaredNorm());
    }
    if (sums[0] == 0) return;
    const double rms_m = std::sqrt(sums[1] / sums[0]);
    remarks_.notes.push_back(
        fmt::format("At {} check points the map is {} off, RMS", sums[0], length_in_words(rms_m)));
    const double expected_m =
        std::hypot(*tied_.absolute_m, std::sqrt(3) * survey_.sigma_m.value_or(0));
    if (rms_m < std::max(kLeastOffM, 3 * expected_m)) return;
    remarks_.add(Fault::kCheckPointsOff,
                 fmt::format("The check points are {} off, RMS, where {} was expected.",
                             length_in_words(rms_m), length_in_words(expected_m)));
    tied_.absolute_m = rms_m;
  }

  const Survey& survey_;
  const Outcome& outcome_;
  Tied& tied_;
  const Georeference& found_;
  Remarks& remarks_;
  bool is_asked_;
};

}  // namespace

void remark_on(const Survey& survey, const Outcome& outcome, Tied& tied) {
  Teller(survey, outcome, tied).tell();
}

}  // namespace lissom::survey
