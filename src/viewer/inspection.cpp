#include "viewer/inspection.hpp"

#include "archive/map_loader.hpp"
#include "common/error.hpp"
#include "edits/apply_edits.hpp"
#include "edits/region.hpp"

namespace lissom::viewer {

Inspection::Inspection(const SavedMap& map, std::int64_t first_ns)
    : map_(map), first_ns_(first_ns) {
  archive::OpenedMap opened = archive::open_checkpoint(map.path());
  atlas_.add_saved(std::move(opened.atlas), false);
  world_from_map_ = opened.world_from_map;
  error_sources_ = opened.error_sources;
}

const MapChecks& Inspection::checks() {
  const std::scoped_lock lock(mutex_);
  if (!checks_) checks_.emplace(map_, atlas_, world_from_map_, error_sources_);
  return *checks_;
}

Json Inspection::points_of(const std::vector<SubmapId>& ids) const {
  constexpr std::size_t kMostPoints = 30'000;
  /// Floors and ceilings would hide the walls, by which the eye judges a fit.
  constexpr float kLevelCosine = 0.8F;
  const loops::SubmapSet surfels(atlas_.surfels, ids);
  const Vector3f up = (world_from_map_.rotation.conjugate() * Vector3::UnitZ()).cast<float>();
  std::vector<Vector3> points;
  surfels.visit(surfels.finest_level(), [&](const SparseSurfel& surfel) {
    if (!surfel.facing.isZero() && std::abs(surfel.facing.dot(up)) < kLevelCosine)
      points.push_back(world_from_map_ * surfel.moments.mean());
  });
  Json millimetres = Json::array();
  for (std::size_t i = 0; i < points.size(); i += 1 + points.size() / kMostPoints) {
    for (const double coordinate_m : points[i])
      millimetres.push_back(std::llround(1000 * coordinate_m));
  }
  return millimetres;
}

Json Inspection::try_join(const Json& request) {
  const std::vector<BodyState> states = map_.trajectory();
  loops::ApartSpans moments;
  std::array<Pose, 2> rigs;
  for (std::size_t i = 0; i < 2; ++i) {
    const double time_s = std::clamp(request.at("times_s").at(i).get<double>(), -1e9, 1e9);
    const std::int64_t stamp_ns = first_ns_ + std::llround(1e9 * time_s);
    const std::optional<Pose> rig = edits::pose_in(states, stamp_ns);
    if (!rig) throw UsageError("The rig was not tracked at one of these times.");
    moments[i] = {stamp_ns, stamp_ns};
    rigs[i] = *rig;
  }
  const std::vector<double> given = request.value("motion", std::vector<double>());
  if (!edits::is_well_formed({}, given)) throw UsageError("That is no rigid motion.");
  std::optional<Pose> rough;
  if (!given.empty()) rough = world_from_map_.inverse() * edits::pose_of(given) * world_from_map_;

  const std::scoped_lock lock(mutex_);
  const edits::JoinFit fit = edits::try_join(atlas_, moments, rough);
  Json answer = {{"earlier_mm", points_of(fit.earlier)},
                 {"later_mm", points_of(fit.later)},
                 {"why_not", fit.why_not}};
  if (!fit.earlier_from_later) return answer;
  const Pose motion = world_from_map_ * *fit.earlier_from_later * world_from_map_.inverse();
  answer["fit"] = {{"motion", edits::numbers_of(motion)},
                   {"pose", edits::numbers_of(rigs[0].inverse() * motion * rigs[1])},
                   {"overlap", fit.overlap}};
  return answer;
}

}  // namespace lissom::viewer
