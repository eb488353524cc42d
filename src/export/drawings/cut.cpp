#include "export/drawings/cut.hpp"

#include <algorithm>

#include "export/request.hpp"
#include "export/terrain/floors.hpp"

namespace lissom::exports {

Cut::Cut(double height_m, std::string suffix) : height_m_(height_m), suffix_(std::move(suffix)) {}

Cut::Cut(const Vector2& from, const Vector2& to) : length_m_((to - from).norm()) {
  const Vector2 along = (to - from) / length_m_;
  Matrix3 axes;
  axes << along.x(), along.y(), 0, 0, 0, 1, along.y(), -along.x(), 0;
  drawing_from_frame_ = {Quaternion(axes), -axes * Vector3(from.x(), from.y(), 0)};
}

Box3 Cut::in_drawing(const Box3& box) const {
  return box.transformed(Eigen::Translation3d(drawing_from_frame_.translation) *
                         drawing_from_frame_.rotation);
}

/// That of the nearest point of the lowest pass, so that it follows a hill and keeps to a storey.
double Cut::depth_at(const Vector3& place) const {
  /// Of the rig's passes by a place, those this much further off than the nearest compete.
  constexpr double kPassReachM = 3;
  constexpr double kStoreyRiseM = 1.8;
  if (waypoints_.empty()) return height_m_;
  const auto distance_m = [&](const Vector3& point) { return (point - place).head<2>().norm(); };
  const double reach_m = distance_m(std::ranges::min(waypoints_, {}, distance_m)) + kPassReachM;
  double lowest_m = HUGE_VAL;
  for (const Vector3& point : waypoints_) {
    if (distance_m(point) < reach_m) lowest_m = std::min(lowest_m, point.z());
  }
  return std::ranges::min(waypoints_, {},
                          [&](const Vector3& point) {
                            return point.z() < lowest_m + kStoreyRiseM ? distance_m(point)
                                                                       : HUGE_VAL;
                          })
      .z();
}

Box2 Cut::limits() const {
  return {Vector2(is_section() ? 0 : -HUGE_VAL, -HUGE_VAL),
          Vector2(is_section() ? length_m_ : HUGE_VAL, HUGE_VAL)};
}

std::vector<Cut> cuts_of(const Selection& selection, Job& job) {
  constexpr double kWaypointM = 0.5;
  const ExportOptions& options = job.options;
  const Vector3& units_m = selection.frame().units_m();
  if (!options.section.empty())
    return {Cut(units_m.x() * Vector2(options.section.data()),
                units_m.x() * Vector2(&options.section[2]))};
  if (!options.storeys)
    return {options.height_m ? Cut(units_m.z() * *options.height_m)
                             : Cut(selection.waypoints(kWaypointM))};
  std::vector<Cut> cuts;
  const Floors floors(selection, job);
  for (const double floor_m : floors.needed_storeys_m())
    cuts.emplace_back(floor_m + options.height_m.value_or(kUsualCutM),
                      suffix_of_storey(cuts.size()));
  return cuts;
}

void write_each(const std::vector<Cut>& cuts, const Job& job,
                const std::function<void(OutputFile&, const Cut&)>& write) {
  std::list<PendingFile> files;
  for (const Cut& cut : cuts)
    write(files.emplace_back(with_suffix(job.output, cut.suffix()), job.options.overwrite).file(),
          cut);
  commit_all(files);
}

}  // namespace lissom::exports
