#include "survey/survey_report.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "common/quantile.hpp"
#include "geodesy/crs.hpp"
#include "recording/stamps.hpp"

namespace lissom::survey {
namespace {

/// A check point that is further off is a mistake in the list, and no measure of the map.
constexpr double kCheckBlunderM = 0.3;

/// Names the CRS for good, and returns the rotation from the local axes to its own.
Quaternion settle_crs(const Survey& survey, const Outcome& outcome, Tied& tied) {
  Georeference& georeference = tied.georeference;
  georeference.crs = survey.is_site ? "site" : survey.crs;
  georeference.geoid = survey.geoid;
  if (survey.is_site || survey.crs.empty() || !outcome.adjusted) return Quaternion::Identity();
  const geodesy::Geodetic place = geodesy::geodetic_of(outcome.frame_from_local.translation);
  const std::string where = fmt::format("The map lies at {:.2f}° north, {:.2f}° east",
                                        place.latitude_deg, place.longitude_deg);
  try {
    const geodesy::Crs crs(survey.crs, place, survey.geoid);
    georeference.crs = crs.definition();
    if (!crs.covers(place) || !crs.coordinates_of(place))
      tied.remarks.add(Fault::kCrsDoubtful,
                       fmt::format("{}, outside the area or the geoid of {}.", where, crs.title()));
    if (!crs.better_grid().empty() && survey.points.empty()) {
      tied.remarks.add(
          Fault::kCrsDoubtful,
          fmt::format(
              "Without the grid {}, which is not installed, coordinates in {} may be metres off.",
              crs.better_grid(), crs.title()));
    }
    const Quaternion turn = crs.axes_at(place) * outcome.frame_from_local.rotation;
    return (turn * Vector3::UnitZ()).z() > 0.99 ? turn : Quaternion::Identity();
  } catch (const Error& error) {
    tied.remarks.add(Fault::kCrsDoubtful, fmt::format("{}. There, {}", where, error.what()));
    return Quaternion::Identity();
  }
}

SurveyedPoint describe_point(const ControlPoint& point, const Survey& survey,
                             const Outcome& outcome, double expected_m) {
  constexpr std::array kKinds{"rest", "target", "pin"};
  SurveyedPoint told{point.name, point.is_check};
  if (outcome.adjusted)
    told.position = (outcome.frame_from_local * outcome.local_from_map).inverse() * point.position;
  std::vector<Vector3> held;
  std::vector<Vector3> all;
  for (std::size_t i = 0; i < outcome.of_marks.size(); ++i) {
    const std::optional<Tie>& tie = outcome.of_marks[i];
    if (!tie || survey.marks[i].point != point.name) continue;
    told.found_as = kKinds.at(static_cast<std::size_t>(survey.marks[i].kind));
    for (const Vector3& other : all)
      told.visits_apart_m = std::max(told.visits_apart_m, (other - tie->residual).norm());
    all.push_back(tie->residual);
    if (point.is_check ? tie->residual.norm() < std::max(kCheckBlunderM, 5 * expected_m)
                       : !tie->is_rejected())
      held.push_back(tie->residual);
  }
  if (all.empty()) return told;
  told.visits = static_cast<int>(all.size());
  told.state = held.empty() ? SurveyedPoint::State::kRejected : SurveyedPoint::State::kUsed;
  const std::vector<Vector3>& counted = held.empty() ? all : held;
  for (const Vector3& residual : counted)
    told.residual_m += residual / static_cast<double>(counted.size());
  return told;
}

void describe_receivers(const Outcome& outcome, const MapToTie& map, Georeference& georeference) {
  const Adjusted& adjusted = *outcome.adjusted;
  for (std::size_t i = 0; i < outcome.receivers.size(); ++i) {
    const TimedReceiver& receiver = outcome.receivers[i];
    Eigen::Array3d sums = Eigen::Array3d::Zero();
    for (const Tie& tie : adjusted.ties) {
      if (tie.mount != i) continue;
      ++(tie.is_rejected() ? georeference.fixes_rejected : georeference.fixes_used);
      if (!tie.is_rejected())
        sums +=
            Eigen::Array3d(1, tie.residual.head<2>().squaredNorm(), std::pow(tie.residual.z(), 2));
    }
    if (sums[0] == 0) continue;
    const Vector6& found = adjusted.mounts[i].values;
    georeference.receivers.push_back({receiver.recording, found.head<3>(),
                                      adjusted.mount_sigmas[i].head<3>().maxCoeff(),
                                      seconds_of(receiver.lag_ns) + found[Mount::kLag],
                                      std::sqrt(sums[1] / sums[0]), std::sqrt(sums[2] / sums[0])});
    if (!receiver.is_utc) continue;
    constexpr std::int64_t kAdjustmentS = 1'000'000'000;
    const std::int64_t utc_ns = map.origin_ns + receiver.lag_ns;
    const std::int64_t ahead_s =
        geodesy::gps_ahead_of_utc_s(utc_ns / kSecondNs) - geodesy::kGpsEpochS - kAdjustmentS;
    const auto first =
        std::ranges::find(outcome.stops, receiver.recording, &Track::Stop::recording);
    if (first != outcome.stops.end())
      georeference.gps_clocks.push_back(
          {seconds_of(first->stamp_ns - map.origin_ns),
           seconds_of(utc_ns + ahead_s * kSecondNs) + found[Mount::kLag]});
  }
  std::ranges::sort(georeference.gps_clocks, {}, &GpsClock::from_s);
  if (georeference.gps_clocks.size() <= outcome.stops.back().recording)
    georeference.gps_clocks.clear();
}

/// What all fixes share, as from the ionosphere or a base station's coordinates, leaves no
/// residual.
double shared_error_m(const Adjusted& adjusted) {
  constexpr double kSharedVariance = 0.25;
  double weight = 0;
  double weighted_m2 = 0;
  for (const Tie& tie : adjusted.ties) {
    if (tie.is_rejected()) continue;
    if (!tie.fix_class) return 0;
    weight += 1 / tie.sigmas_m().squaredNorm();
    weighted_m2 += 1;
  }
  return weight > 0 ? std::sqrt(kSharedVariance * weighted_m2 / weight) : 0;
}

std::vector<PathError> path_of(const Outcome& outcome, double local_error_m) {
  constexpr std::int64_t kAboutThenNs = 1'500'000'000;
  const Adjusted& adjusted = *outcome.adjusted;
  const double shared_m = shared_error_m(adjusted);
  std::vector<std::tuple<std::uint32_t, std::int64_t, double>> used;
  for (const Tie& tie : adjusted.ties) {
    if (tie.fix_class && !tie.is_rejected())
      used.emplace_back(tie.recording, tie.motion.stamp_ns, tie.sigma_m[0]);
  }
  std::ranges::sort(used);
  std::vector<PathError> path;
  for (std::size_t i = 0; i < outcome.stops.size(); ++i) {
    const Track::Stop& stop = outcome.stops[i];
    std::vector<double> sigmas_m;
    for (auto fix = std::ranges::lower_bound(
             used, std::tuple(stop.recording, stop.stamp_ns - kAboutThenNs, 0.0));
         fix != used.end() && *fix < std::tuple(stop.recording, stop.stamp_ns + kAboutThenNs, 0.0);
         ++fix) {
      sigmas_m.push_back(std::get<2>(*fix));
    }
    path.push_back({stop.stamp_ns,
                    std::hypot(adjusted.position_sigmas_m[i], local_error_m, shared_m),
                    sigmas_m.empty() ? 0 : median(sigmas_m)});
  }
  return path;
}

/// Along the directions that each registration knows, which are those of its surfaces.
std::optional<double> passes_apart_m(const loops::DeformationGraph& graph) {
  using Kind = loops::GraphFactor::Kind;
  double squares = 0;
  double weight = 0;
  for (const auto& [id, factor] : graph.factors()) {
    if (factor.kind != Kind::kLoop && factor.kind != Kind::kJoin) continue;
    const Vector3 apart = linearise(factor, graph[factor.first.submap].pose(),
                                    graph[factor.second.submap].pose(), Vector3::Zero())
                              .residual.tail<3>();
    const Matrix3 information = factor.covariance_at(1).bottomRightCorner<3, 3>().inverse();
    squares += apart.dot(information * apart) / information.trace();
    ++weight;
  }
  return weight > 0 ? std::optional(std::sqrt(squares / weight)) : std::nullopt;
}

}  // namespace

void describe(const Survey& survey, const Outcome& outcome, const MapToTie& map, Tied& tied) {
  Georeference& georeference = tied.georeference;
  const Quaternion grid_from_local = settle_crs(survey, outcome, tied);
  georeference.survey_sigma_m = survey.sigma_m;
  if (const std::optional<Adjusted>& adjusted = outcome.adjusted) {
    georeference.frame = survey.is_site ? Georeference::Frame::kSite : Georeference::Frame::kEarth;
    georeference.frame_from_world = outcome.frame_from_local * outcome.local_from_map;
    georeference.path = path_of(outcome, map.local_error_m);
    georeference.passes_apart_m = passes_apart_m(map.atlas.graph);
    describe_receivers(outcome, map, georeference);
    double squares_m2 = 0;
    for (const PathError& moment : georeference.path)
      squares_m2 += moment.expected_m * moment.expected_m;
    tied.absolute_m = std::sqrt(squares_m2 / static_cast<double>(georeference.path.size()));
    tied.shape_sigma_m = adjusted->shape_sigma_m;
    tied.drift_factor = adjusted->drift_factor;
    tied.has_joined_pieces = outcome.joined_pieces > 0;
    const Pose map_from_local = outcome.local_from_map.inverse();
    for (const Tie& tie : adjusted->ties) {
      if (tie.is_rejected()) continue;
      const Vector3 point = in_map(adjusted->mounts, tie);
      tied.tethers.push_back({tie.motion.stamp_ns, tie.motion.map_from_body.inverse() * point,
                              point - map_from_local.rotation * tie.residual,
                              tie.sigmas_m() / std::sqrt(tie.share)});
    }
  }
  for (const ControlPoint& point : survey.points) {
    SurveyedPoint& told = georeference.points.emplace_back(
        describe_point(point, survey, outcome, tied.absolute_m.value_or(0)));
    told.residual_m = grid_from_local * told.residual_m;
  }
}

}  // namespace lissom::survey
