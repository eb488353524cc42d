#include "export/placement.hpp"

#include "common/error.hpp"
#include "export/terrain/floors.hpp"
#include "export/wall_directions.hpp"

namespace lissom::exports {
namespace {

double squaring_turn_rad(const SavedMap& map, Job& job) {
  constexpr double kSpacingM = 0.1;
  WallDirections walls;
  Selection(map).overview(kSpacingM).visit(job, "Finding the walls",
                                           [&](auto batch) { walls.add(batch); });
  const std::optional<double> turn_rad = walls.squaring_turn_rad();
  if (!turn_rad) throw Error("The map shows no walls. Leave out --square.");
  return *turn_rad;
}

}  // namespace

Frame frame_for(Product product, const std::optional<Georeference>& georeference,
                const SavedMap* map, Job& job) {
  const ExportOptions& options = job.options;
  const bool is_moved = options.square || options.floor_at_zero || !options.transform.empty();
  std::string crs = options.crs;
  if (crs.empty() && (is_moved || (product & (kPicture | kKitti | kColmap)) != 0)) crs = "world";
  if (product == kAutoware && crs != "world") {
    if (!crs.empty() && crs != "utm")
      throw UsageError("Autoware's map is in its UTM zone, or local. Give --crs utm or world.");
    if (crs.empty())
      crs = georeference && georeference->frame == Georeference::Frame::kEarth &&
                    !georeference->crs.empty()
                ? "utm"
                : "world";
  }
  Frame frame(georeference, crs, options.geoid);
  if (frame.is_angular() && (product & (kCloud | kTum)) == 0)
    throw UsageError("That export cannot be in degrees. Choose a projected --crs, such as utm.");
  if (frame.is_angular() && options.tile_m)
    throw UsageError("Tiles cannot be in degrees. Choose a projected --crs, such as utm.");
  if ((options.square || options.floor_at_zero) && map == nullptr)
    throw UsageError("--square and --floor-at-zero need the map, and this result has none.");
  if (options.square)
    frame = frame.moved(
        {Quaternion(Eigen::AngleAxisd(squaring_turn_rad(*map, job), Vector3::UnitZ()))});
  if (options.floor_at_zero)
    frame = frame.moved(
        {.translation = Vector3(0, 0, -Floors(Selection(*map), job).needed_storeys_m().front())});
  return options.transform.empty() ? frame : frame.moved(transform_of(options.transform));
}

}  // namespace lissom::exports
