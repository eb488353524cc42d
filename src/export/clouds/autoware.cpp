#include "export/clouds/autoware.hpp"

#include <fmt/core.h>

#include "export/pending_folder.hpp"
#include "export/spool.hpp"
#include "geodesy/earth.hpp"

namespace lissom::exports {
namespace {

/// As Autoware's own tools have them.
constexpr double kAutowareTileM = 20;
constexpr double kAutowareSpacingM = 0.2;

using Xyzi = std::array<float, 4>;

/// Its coordinates count from a place on the Earth, and its heights from the ellipsoid.
std::string projector_of(const Selection& selection) {
  if (selection.frame().definition().empty()) return "projector_type: Local\n";
  const geodesy::Geodetic origin =
      geodesy::geodetic_of(selection.map().summary().georeference->frame_from_world.translation);
  return fmt::format(
      "projector_type: LocalCartesianUTM\nvertical_datum: WGS84\nmap_origin:\n  latitude: {:.10f}\n"
      "  longitude: {:.10f}\n  altitude: 0.0\n",
      origin.latitude_deg, origin.longitude_deg);
}

}  // namespace

void write_autoware_map(const Selection& selection, Job& job) {
  PendingFolder folder(job.output, job.options.overwrite);
  const double edge_m = std::round(job.options.tile_m.value_or(kAutowareTileM));
  Vector3 origin = Vector3::Zero();
  if (!selection.frame().definition().empty())
    origin.head<2>() = selection.frame()(origin).head<2>();
  Spool<Xyzi> spool(job.scratch_folder(), job.memory_bytes());
  selection.thinned(job.options.resolution_m.value_or(kAutowareSpacingM))
      .visit(job, "Reading", [&](auto batch) {
        for (const DenseSurfel& surfel : batch) {
          const Vector3f place = (surfel.position - origin).cast<float>();
          spool.add(cell_of(place.head<2>(), edge_m),
                    {place.x(), place.y(), place.z(), surfel.intensity});
        }
      });
  const std::vector<Cell> tiles = spool.keys();
  if (tiles.empty()) refuse_as_empty(selection);
  std::string metadata = fmt::format("x_resolution: {0:.1f}\ny_resolution: {0:.1f}\n", edge_m);
  job.begin("Writing", tiles.size());
  for (const Cell& tile : tiles) {
    const Vector2 corner = edge_m * Vector2(tile[0], tile[1]);
    const std::string name = fmt::format("tile_{:.0f}_{:.0f}.pcd", corner.x(), corner.y());
    metadata += fmt::format("{}: [{:.0f}, {:.0f}]\n", name, corner.x(), corner.y());
    folder.write("pointcloud_map.pcd/" + name, [&](OutputFile& file) {
      file.write(
          fmt::format("# .PCD v0.7\nVERSION 0.7\nFIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F "
                      "F\nCOUNT 1 1 1 1\n"
                      "WIDTH {0}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n",
                      spool.size_of(tile)));
      spool.take(tile, [&](std::span<const Xyzi> run) { file.write_bytes(std::as_bytes(run)); });
    });
    job.advance();
  }
  folder.write("pointcloud_map_metadata.yaml", metadata);
  folder.write("map_projector_info.yaml", projector_of(selection));
  folder.commit();
}

}  // namespace lissom::exports
