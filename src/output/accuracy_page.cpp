#include "output/accuracy_page.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "common/lengths.hpp"
#include "geodesy/earth.hpp"
#include "geodesy/projection.hpp"
#include "output/page_parts.hpp"
#include "output/report_figure.hpp"

namespace lissom {
namespace {

using page::Row;
using PointState = SurveyedPoint::State;

/// By the ASPRS Positional Accuracy Standards for Digital Geospatial Data, edition 2.
constexpr int kAsprsCheckPoints = 30;
constexpr double kAssumedSurveySigmaM = 0.005;

constexpr std::string_view kSurveyKey = R"(<figcaption><small>
<svg><path class="fixed" d="M4 6h18"/></svg> fixes within 10 cm
<svg><path class="rough" d="M4 6h18"/></svg> rougher fixes
<svg><path class="way" d="M2 6h22"/></svg> none
<svg><circle class="control" cx="19" cy="6" r="5"/></svg> control point
<svg><circle class="check" cx="19" cy="6" r="4"/></svg> check point
<svg><circle class="rejected" cx="19" cy="6" r="5"/></svg> rejected
</small></figcaption>)";

std::string in_cm(double length_m) {
  return fmt::format("{:.1f} cm", 100 * length_m);
}

std::string paragraph(std::string_view text) {
  return fmt::format("<p>{}</p>\n", page::escaped(text));
}

std::string system_section(const Georeference& found) {
  std::string title = found.crs.empty() ? "None was chosen" : found.crs;
  try {
    if (!found.crs.empty()) title = MapProjection(found).title();
  } catch (const Error&) {  // A finding says why it cannot be used.
  }
  std::vector<Row> rows{{"Reference system", title}};
  if (found.frame == Georeference::Frame::kEarth) {
    const geodesy::Geodetic start = geodesy::geodetic_of(found.frame_from_world.translation);
    rows.push_back({"Heights", found.geoid.empty()
                                   ? "In its vertical system, or above the ellipsoid if it has none"
                                   : "Above the geoid " +
                                         std::filesystem::path(found.geoid).filename().string()});
    rows.push_back({"Start, in WGS 84", fmt::format("{:.7f}° north, {:.7f}° east",
                                                    start.latitude_deg, start.longitude_deg)});
  }
  return page::section("system", "Coordinates", {}, rows);
}

std::string checks_section(const Georeference& found) {
  Eigen::Array3d squares_m2 = Eigen::Array3d::Zero();
  Vector3 sum_m = Vector3::Zero();
  int count = 0;
  int rejected = 0;
  for (const SurveyedPoint& point : found.points) {
    rejected += point.is_check && point.state == PointState::kRejected ? 1 : 0;
    if (!point.is_check || point.state != PointState::kUsed) continue;
    squares_m2 += point.residual_m.array().square();
    sum_m += point.residual_m;
    ++count;
  }
  const char* title = "Measured: accuracy at check points";
  if (count == 0) {
    return page::section(
        "checks", title, {}, {},
        "Not tested: no check point was found. The accuracy of this map is only estimated.");
  }
  const double sigma_m = found.survey_sigma_m.value_or(kAssumedSurveySigmaM);
  const Eigen::Array2d fit_m =
      (Eigen::Array2d(squares_m2.head<2>().sum(), squares_m2.z()) / count).sqrt();
  const Eigen::Array2d survey_m(std::sqrt(2) * sigma_m, sigma_m);
  const Eigen::Array2d all_m = (fit_m.square() + survey_m.square()).sqrt();
  const auto row = [](std::string name, const Eigen::Array2d& parts_m) {
    return Row{std::move(name), in_cm(parts_m[0]), in_cm(parts_m[1]),
               in_cm(parts_m.matrix().norm())};
  };
  const std::vector<Row> rows{
      row("Fit to the check points, RMSE₁", fit_m),
      row(found.survey_sigma_m ? "Error of their survey, RMSE₂, as given"
                               : "Error of their survey, RMSE₂, assumed",
          survey_m),
      row("Product accuracy, RMSE", all_m),
      row("Mean error", {sum_m.head<2>().norm() / count, sum_m.z() / count})};
  return page::section("checks", title, {"", "Horizontal", "Vertical", "3D"}, rows) +
         paragraph(fmt::format(
             "Tested at {} check point{} that took no part in the solution, in the terms of the "
             "ASPRS Positional Accuracy Standards for Digital Geospatial Data, edition 2.{}{}",
             count, count == 1 ? "" : "s",
             count < kAsprsCheckPoints
                 ? fmt::format(
                       " That standard calls for at least {}, so this is not a full test by it.",
                       kAsprsCheckPoints)
                 : "",
             rejected > 0 ? fmt::format(" {} more were left out as blunders, and are listed below.",
                                        rejected)
                          : ""));
}

std::string points_section(const Georeference& found) {
  constexpr std::array kStates{"used", "rejected", "not visited"};
  if (found.points.empty()) return {};
  std::vector<Row> rows;
  for (const SurveyedPoint& point : found.points) {
    Row& row =
        rows.emplace_back(Row{point.name, point.is_check ? "check" : "control",
                              kStates.at(static_cast<std::size_t>(point.state)), point.found_as});
    for (const double miss_m : point.residual_m)
      row.push_back(point.visits > 0 ? fmt::format("{:+.1f}", 100 * miss_m) : "");
  }
  return page::section("points", "Measured: residuals, map less list",
                       {"Point", "Role", "State", "Found as", "East, cm", "North, cm", "Up, cm"},
                       rows) +
         paragraph(
             "The map was fitted to its control points, so their residuals show blunders, and not "
             "its accuracy.");
}

std::string passes_section(const MapperSummary& mapper) {
  std::vector<Row> rows;
  if (const auto apart_m = mapper.georeference->passes_apart_m)
    rows.push_back({"Surfaces of two passes, where loops were closed, RMS", in_cm(*apart_m)});
  if (!mapper.loops.empty()) {
    rows.push_back(
        {"The widest gap that a closure had to take out",
         in_cm(std::ranges::max(mapper.loops, {}, &LoopClosure::correction_m).correction_m)});
  }
  for (const SurveyedPoint& point : mapper.georeference->points) {
    if (point.visits > 1)
      rows.push_back({fmt::format("{} visits to {}, at most", point.visits, point.name),
                      in_cm(point.visits_apart_m)});
  }
  return page::section("passes", "Measured: agreement between passes", {}, rows,
                       "Not measured: no loop was closed, and no point was visited twice.");
}

std::string gnss_section(const Georeference& found,
                         const std::function<double(std::int64_t)>& seconds_at) {
  constexpr std::array kGrades{"none", "rougher than 10 cm", "within 10 cm"};
  if (found.receivers.empty()) return {};
  std::vector<Row> rows;
  const std::vector<PathError>& path = found.path;
  for (std::size_t first = 0, end = 0; first < path.size(); first = end) {
    double worst_m = 0;
    for (; end < path.size() && grade_of(path[end]) == grade_of(path[first]); ++end)
      worst_m = std::max(worst_m, path[end].expected_m);
    rows.push_back(
        {fmt::format("{:.0f} s", seconds_at(path[first].stamp_ns)),
         fmt::format("{:.0f} s", seconds_at(path[std::min(end, path.size() - 1)].stamp_ns)),
         kGrades.at(static_cast<std::size_t>(grade_of(path[first]))), in_cm(worst_m)});
  }
  std::string text =
      fmt::format("{} fixes were used, and {} rejected.", found.fixes_used, found.fixes_rejected);
  for (const ReceiverFit& fit : found.receivers) {
    text += fmt::format(
        " Those of recording {} lie {} from the path horizontally and {} vertically, RMS.",
        fit.recording + 1, in_cm(fit.level_rms_m), in_cm(fit.height_rms_m));
  }
  return page::section("gnss", "Which stretches had GNSS",
                       {"From", "To", "Fixes", "Estimated error, at most"}, rows) +
         paragraph(text +
                   " An error that all fixes share, as of a base station's coordinates or a datum, "
                   "shows only at check points.");
}

std::string error_chart(const MapperSummary& mapper,
                        const std::function<double(std::int64_t)>& seconds_at) {
  constexpr double kWidth = 980;
  constexpr double kHeight = 150;
  const std::vector<PathError>& path = mapper.georeference->path;
  const double worst_m = std::ranges::max(path, {}, &PathError::expected_m).expected_m;
  std::string points;
  for (std::size_t i = 0; i < path.size(); ++i) {
    points += fmt::format("{:.1f},{:.1f} ",
                          60 + kWidth * static_cast<double>(i) / static_cast<double>(path.size()),
                          15 + kHeight * (1 - path[i].expected_m / (worst_m + 1e-9)));
  }
  return "<h2>Estimated: the error along the path</h2>" +
         paragraph(
             fmt::format("The coordinates are expected to be {} off, RMS, and {} at the worst "
                         "place. Within the map, positions are expected to be {} off. "
                         "These follow from the adjustment's covariance, and are not measurements.",
                         length_in_words(*mapper.accuracy.absolute_m), length_in_words(worst_m),
                         length_in_words(mapper.accuracy.trajectory_m))) +
         fmt::format(
             R"(<figure id="errors"><svg viewBox="0 0 1060 195"><path class="bar" d="M60 15v150h980"/><polyline class="way" points="{}"/>)"
             R"(<text x="54" y="20" text-anchor="end">{}</text><text x="54" y="168" text-anchor="end">0</text>)"
             R"(<text x="60" y="185">{:.0f} s</text><text x="1040" y="185" text-anchor="end">{:.0f} s</text></svg></figure>)",
             points, length_in_words(worst_m), seconds_at(path.front().stamp_ns),
             seconds_at(path.back().stamp_ns));
}

}  // namespace

std::string as_accuracy_page(const Report& report, const MapView& plan,
                             const StateView& trajectory) {
  const MapperSummary& mapper = report.mapper;
  const Georeference& found = *mapper.georeference;
  const std::int64_t first_ns = trajectory.front().stamp_ns;
  const auto seconds_at = [&](std::int64_t stamp_ns) {
    return report.from_s + 1e-9 * static_cast<double>(stamp_ns - first_ns);
  };
  std::vector<Row> findings;
  for (const ResultFinding& finding : mapper.findings) findings.push_back({finding.text});
  return page::opening("Statement of accuracy: " + report.input_name) + page::verdict(mapper) +
         system_section(found) + checks_section(found) +
         fmt::format("<h2>From above</h2><figure id=\"plan\">{}{}</figure>\n",
                     as_survey_figure(plan, mapper, trajectory), kSurveyKey) +
         points_section(found) + passes_section(mapper) + gnss_section(found, seconds_at) +
         error_chart(mapper, seconds_at) +
         page::section("warnings", "Findings", {}, findings, "None.");
}

}  // namespace lissom
