#include "export/export_map.hpp"

#include "common/error.hpp"
#include "export/clouds/autoware.hpp"
#include "export/clouds/cloud_export.hpp"
#include "export/drawings/floor_plan.hpp"
#include "export/drawings/line_drawing.hpp"
#include "export/drawings/raster.hpp"
#include "export/mesh/mesh_export.hpp"
#include "export/placement.hpp"
#include "export/poses.hpp"
#include "export/returns/colmap.hpp"
#include "export/returns/own_recording.hpp"
#include "export/returns/scan_folder.hpp"
#include "export/terrain/nav2.hpp"
#include "output/replacement.hpp"
#include "output/report.hpp"
#include "run/thread_limit.hpp"

namespace lissom {
namespace exports {
namespace {

void write_product(Product product, const Selection& selection, Job& job) {
  if (product == kCloud) return write_cloud(selection, job);
  if (selection.blocks().empty()) refuse_as_empty(selection);
  if (product == kMesh) return write_mesh(selection, job);
  if (product == kGrid) return write_nav2_map(selection, job);
  if (product == kColmap) return write_colmap(selection, job);
  if (product == kAutoware) return write_autoware_map(selection, job);
  if (product == kScans) return write_scan_folder(selection, job);
  const auto draw = product == kPicture  ? write_floor_plan
                    : product == kRaster ? write_raster
                                         : write_line_drawing;
  write_each(cuts_of(selection, job), job,
             [&](OutputFile& file, const Cut& cut) { draw(file, selection, cut, job); });
}

}  // namespace
}  // namespace exports

void export_map(const SavedMap& map, const std::filesystem::path& file,
                const ExportOptions& options) {
  using namespace exports;
  const SavedMapSummary& summary = map.summary();
  const Product product = product_of(file, options);
  if (product == kWeb) throw UsageError("A web folder is written by the viewer.");
  check_resolution(summary.resolution_m, options.resolution_m);
  const ThreadLimit limit(options.threads);
  Job job(file, options);
  const Frame frame = frame_for(product, summary.georeference, &map, job);
  if (product == kTum || product == kKitti) return write_poses(SolvedPoses(map), frame, job);
  const std::size_t own =
      options.only.empty() ? 0 : recording_named(summary.recordings, options.only);
  const Crop crop(options, frame.units_m(), summary.recordings[own].seconds_at(map.origin_ns()));
  write_product(product, Selection(map, frame, crop), job);
}

void export_result(const std::filesystem::path& result, const std::filesystem::path& file,
                   const ExportOptions& options) {
  using namespace exports;
  const Product product = product_of(file, options);
  if ((product != kTum && product != kKitti) || is_taken(result / "map.lissom") ||
      !is_taken(result / "trajectory.tum"))
    return export_map(SavedMap(result), file, options);
  Job job(file, options);
  write_poses(SolvedPoses(result),
              frame_for(product, read_georeference(result / "report.json"), nullptr, job), job);
}

}  // namespace lissom
