#include "mapper/survey_log.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "geodesy/crs.hpp"
#include "recording/stamps.hpp"
#include "recording/survey/gnss_log.hpp"
#include "sensors/fix_errors.hpp"

namespace lissom {
namespace {

/// Of an antenna that the user has measured, and of one that is on /tf.
constexpr double kMeasuredAntennaM = 0.003;
constexpr double kRecordedAntennaM = 0.01;
/// Faster fixes tell nothing more.
constexpr std::int64_t kLeastFixStepNs = 90'000'000;
constexpr const char* kAboveTheSea = "EPSG:4326+5773";

void put_in_order(std::vector<Fix>& fixes) {
  std::ranges::stable_sort(fixes, {}, &Fix::stamp_ns);
  std::vector<Fix> thinned;
  for (const Fix& fix : fixes) {
    if (thinned.empty() || fix.stamp_ns - thinned.back().stamp_ns >= kLeastFixStepNs)
      thinned.push_back(fix);
  }
  fixes = std::move(thinned);
}

/// Leaves out those for which the system has no place.
void take_to_wgs84(std::vector<Fix>& fixes, const std::string& system, bool only_above_sea) {
  const auto is_meant = [&](const Fix& fix) { return fix.is_above_sea || !only_above_sea; };
  if (std::ranges::none_of(fixes, is_meant)) return;
  const Fix& any = fixes[fixes.size() / 2];
  const geodesy::Crs crs(system, geodesy::Geodetic{any.latitude_deg, any.longitude_deg});
  for (Fix& fix : fixes) {
    if (!is_meant(fix)) continue;
    const geodesy::Geodetic place = crs.place_of({fix.longitude_deg, fix.latitude_deg,
                                                  fix.height_m.value_or(0) / crs.height_unit_m()})
                                        .value_or(geodesy::Geodetic());
    fix.latitude_deg = place.latitude_deg;
    fix.longitude_deg = place.longitude_deg;
    if (fix.height_m) fix.height_m = place.height_m;
    fix.is_above_sea = false;
  }
  std::erase_if(fixes, [](const Fix& fix) { return !is_on_earth(fix); });
}

bool is_same_point(const survey::ControlPoint& one, const survey::ControlPoint& other) {
  constexpr double kRoundingM = 0.002;
  return one.name == other.name && (one.position - other.position).norm() < kRoundingM;
}

}  // namespace

SurveyLog::SurveyLog(const Settings& settings)
    : gnss_(settings.gnss), control_(settings.control), crs_(settings.crs) {
  if (!crs_.geoid.empty()) {
    if (crs_.name.empty()) throw UsageError("--geoid needs a CRS. Name one with --crs.");
    crs_.geoid = std::filesystem::absolute(file_of_setting("crs.geoid", crs_.geoid, {}));
  }
  if (!crs_.name.empty()) {
    const geodesy::Crs crs(crs_.name, {}, crs_.geoid);
    if (!geodesy::names_the_local_zone(crs_.name)) crs_.name = crs.definition();
  }
  if (!gnss_.crs.empty() && geodesy::Crs(gnss_.crs).unit_m() != 0)
    throw UsageError(fmt::format(
        "gnss.crs is {}, which has no latitudes and longitudes. Give one such as EPSG:6319.",
        gnss_.crs));
  if (!control_.file.empty()) readings = survey::read_list(settings);
  if (!gnss_.enabled || gnss_.log.empty()) return;
  Warnings warnings;
  fixes_ = read_gnss_log(file_of_setting("gnss.log", gnss_.log, {}), warnings).fixes;
  remarks.findings = warnings.findings();
}

void SurveyLog::add_saved(survey::Survey saved, std::span<const std::uint32_t> recordings) {
  const auto is_known = [&](const survey::ControlPoint& point) {
    return std::ranges::any_of(saved_.points,
                               [&](const auto& other) { return is_same_point(point, other); });
  };
  if (saved_.points.empty() && saved_.crs.empty()) {
    saved_.is_site = saved.is_site;
    saved_.crs = saved.crs;
    saved_.geoid = saved.geoid;
    saved_.sigma_m = saved.sigma_m;
  } else if ((saved.is_site || saved_.is_site) && std::ranges::none_of(saved.points, is_known)) {
    if (!saved.points.empty())
      remarks.notes.emplace_back(
          "One map's control points are not used, as nothing shows them to be in the first's grid");
    saved.points.clear();
    saved.marks.clear();
  }
  for (survey::ControlPoint& point : saved.points) {
    if (is_known(point)) continue;
    const std::string own = point.name;
    while (std::ranges::count(saved_.points, point.name, &survey::ControlPoint::name) > 0)
      point.name += "'";
    for (survey::Mark& mark : saved.marks) {
      if (mark.point == own) mark.point = point.name;
    }
    saved_.points.push_back(point);
  }
  const std::vector<survey::Mark> of_others = saved_.marks;
  for (survey::Mark& mark : saved.marks) {
    const auto is_it = [&](const survey::Mark& other) {
      return other.stamp_ns == mark.stamp_ns && other.point == mark.point;
    };
    if (mark.recording >= recordings.size() || std::ranges::any_of(of_others, is_it)) continue;
    mark.recording = recordings[mark.recording];
    saved_.marks.push_back(std::move(mark));
  }
  for (survey::Receiver& receiver : saved.receivers) {
    if (receiver.recording >= recordings.size() || !gnss_.enabled) continue;
    receiver.recording = recordings[receiver.recording];
    saved_.receivers.push_back(std::move(receiver));
  }
}

void SurveyLog::add(const Fix& fix) {
  if (!gnss_.enabled || !gnss_.log.empty() || !is_on_earth(fix) ||
      fix.quality > Fix::Quality::kFixed)
    return;
  fixes_.push_back(fix);
  fixes_.back().stamp_ns = bounded_stamp(fix.stamp_ns);
}

void SurveyLog::pin(survey::Mark mark) {
  std::erase_if(saved_.marks, [&](const survey::Mark& other) {
    return other.point == mark.point || (other.kind == survey::Mark::Kind::kRest &&
                                         std::abs(other.stamp_ns - mark.stamp_ns) < 2 * kSecondNs);
  });
  saved_.marks.push_back(std::move(mark));
}

void SurveyLog::refuse_if_hopeless(bool may_get_fixes) const {
  const bool has_earth = (may_get_fixes && gnss_.enabled) || !fixes_.empty() || !readings.empty() ||
                         !saved_.receivers.empty() || (!saved_.points.empty() && !saved_.is_site);
  if (!crs_.name.empty() && !has_earth)
    throw UsageError(
        "--crs needs something that ties the map to the Earth, and there are no fixes. Give --gnss "
        "or --control.");
}

std::optional<Vector3> SurveyLog::in_body(const std::vector<double>& in_imu,
                                          bool body_is_imu) const {
  if (in_imu.size() != 3) return {};
  return (body_is_imu ? Pose() : rig_.imu_from_lidar.value_or(Pose()).inverse()) *
         Vector3(in_imu.data());
}

survey::Receiver SurveyLog::new_receiver(const std::optional<Pose>& imu_from_lidar) const {
  survey::Receiver receiver{.fixes = fixes_, .is_logged = !gnss_.log.empty()};
  put_in_order(receiver.fixes);
  for (Fix& fix : receiver.fixes) fix.is_above_sea = gnss_.above_sea.value_or(fix.is_above_sea);
  take_to_wgs84(receiver.fixes, kAboveTheSea, true);
  if (!gnss_.crs.empty()) take_to_wgs84(receiver.fixes, gnss_.crs, false);
  if (rig_.antenna_in_lidar && !receiver.is_logged) {
    receiver.antenna_in_body = imu_from_lidar.value_or(Pose()) * *rig_.antenna_in_lidar;
    receiver.antenna_sigma_m = kRecordedAntennaM;
  }
  return receiver;
}

survey::Survey SurveyLog::gathered(std::size_t recordings, std::optional<std::uint32_t> own,
                                   const std::optional<Pose>& imu_from_lidar) const {
  survey::Survey all = saved_;
  if (is_settled_) return all;
  if (!readings.empty() || (all.is_site && !crs_.name.empty())) {
    all.points = readings.empty() ? std::vector<survey::ControlPoint>() : readings.front().points;
    all.is_site = crs_.name.empty();
    all.crs.clear();
    std::erase_if(all.marks,
                  [](const survey::Mark& mark) { return mark.kind != survey::Mark::Kind::kPin; });
  }
  if (!crs_.name.empty()) std::tie(all.crs, all.geoid) = std::pair(crs_.name, crs_.geoid);
  if (control_.sigma_m) all.sigma_m = control_.sigma_m;
  if (!fixes_.empty()) {
    survey::Receiver receiver = new_receiver(imu_from_lidar);
    // Without a recording, a log is tried on each of the map's.
    for (receiver.recording = own.value_or(0); receiver.recording < recordings;
         ++receiver.recording)
      all.receivers.push_back(receiver);
  }
  const std::optional<Vector3> antenna = in_body(gnss_.antenna_in_imu, imu_from_lidar.has_value());
  for (survey::Receiver& receiver : all.receivers) {
    if (!antenna || receiver.recording < own.value_or(0)) continue;
    receiver.antenna_in_body = *antenna;
    receiver.antenna_sigma_m = kMeasuredAntennaM;
  }
  return all;
}

void SurveyLog::settle(survey::Survey survey) {
  saved_ = std::move(survey);
  readings.clear();
  is_settled_ = true;
}

}  // namespace lissom
