#include "export/clouds/cloud_export.hpp"

#include <fmt/core.h>

#include "export/clouds/cloud_writer.hpp"
#include "export/pending_folder.hpp"
#include "export/request.hpp"
#include "export/returns/placed_returns.hpp"
#include "export/spool.hpp"
#include "export/terrain/ground.hpp"

namespace lissom::exports {
namespace {

class CloudExport {
 public:
  CloudExport(const Selection& selection, Job& job)
      : selection_(selection.thinned(job.options.resolution_m)),
        job_(job),
        ending_(ending_of(job.output)) {
    const Frame& frame = selection_.frame();
    const SavedMapSummary& summary = selection.map().summary();
    facts_ = {.frame = &frame,
              .are_returns = !job.options.recording.inputs.empty(),
              .coloured = summary.coloured};
    if (facts_.are_returns) recording_.emplace(selection.map(), job);
    if (!frame.title().empty()) facts_.clocks = summary.georeference->gps_clocks;
    probe();
    if (ending_ == ".laz" || ending_ == ".copc.laz" || ending_ == ".e57")
      facts_.shading = &shading_.emplace(selection, job);
    // The ground is found along z, in metres.
    const bool is_upright = (frame.rotation_at(Vector3::Zero()) * Vector3::UnitZ()).z() > 0.9;
    facts_.is_classified =
        (ending_ == ".las" || ending_.ends_with(".laz")) && is_upright && !frame.is_angular();
    if (facts_.is_classified) ground_.emplace(selection, job);
  }

  void write(OutputFile& file) {
    const std::unique_ptr<CloudWriter> writer = writer_for(file, facts_);
    visit([&](std::span<const CloudPoint> points) { writer->write(points); });
    writer->finish();
  }

  void write_tiles(PendingFolder& folder, const std::string& name) {
    const double edge = *job_.options.tile_m / selection_.frame().units_m().x();
    Spool<CloudPoint> spool(job_.scratch_folder(), job_.memory_bytes() / 2);
    std::map<Cell, Box3> bounds;
    visit([&](std::span<const CloudPoint> points) {
      for (const CloudPoint& point : points) {
        const Cell tile = cell_of(point.position.head<2>(), edge);
        spool.add(tile, point);
        bounds[tile].extend(point.position);
      }
    });
    std::size_t done = 0;
    for (const auto& entry : bounds) {
      const Cell& tile = entry.first;
      job_.begin("Writing tiles", bounds.size());
      job_.advance(done++);
      CloudFacts facts = facts_;
      facts.bounds = entry.second;
      facts.count = spool.size_of(tile);
      const Vector2 corner = edge * Vector2(tile[0], tile[1]);
      folder.write(fmt::format("{}_{:.10g}_{:.10g}{}", name, corner.x(), corner.y(), ending_),
                   [&](OutputFile& file) {
                     const std::unique_ptr<CloudWriter> writer = writer_for(file, facts);
                     spool.take(tile,
                                [&](std::span<const CloudPoint> points) { writer->write(points); });
                     writer->finish();
                   });
    }
  }

 private:
  /// Headers need totals that only a first pass can give.
  void probe() {
    const Frame& frame = selection_.frame();
    std::size_t count = 0;
    // Returns are cropped by their own times, and not by their surfels'.
    (facts_.are_returns ? selection_.overview(0) : selection_)
        .visit(job_, "Reading", [&](std::span<const DenseSurfel> batch) {
          count += batch.size();
          for (const DenseSurfel& surfel : batch) {
            facts_.bounds.extend(frame.in_own_units(surfel.position));
            facts_.top_intensity = std::max(facts_.top_intensity, surfel.intensity);
          }
        });
    if (count == 0 && selection_.map().summary().surfels > 0) refuse_as_empty(selection_);
    if (!facts_.are_returns) {
      facts_.count = count;
      return;
    }
    // A return lies near its surfel, and may be brighter than that one's mean.
    const double margin_m = 1 + 20 * selection_.spacing_m();
    const Vector3 margin = frame.is_angular() ? Vector3(1e-4, 1e-4, 1) * margin_m
                                              : frame.in_own_units(Vector3::Constant(margin_m));
    facts_.bounds = {facts_.bounds.min() - margin, facts_.bounds.max() + margin};
    facts_.top_intensity *= 2;
  }

  void visit(const PointVisitor& visitor) {
    std::vector<CloudPoint> points;
    std::size_t count = 0;
    const auto pass_on = [&] {
      for (CloudPoint& point : points) {
        point.is_ground = ground_ && ground_->holds(point.position);
        point.position = selection_.frame().in_own_units(point.position);
      }
      count += points.size();
      visitor(points);
    };
    if (recording_) {
      ReturnPlacer placer(*recording_, selection_, job_);
      recording_->replay("Writing", {[&](const ReplayedInterval& replayed) {
                           points = placer.place(replayed.interval);
                           pass_on();
                         }});
      if (count == 0) refuse_as_empty(selection_);
      return;
    }
    selection_.visit(job_, "Writing", [&](std::span<const DenseSurfel> batch) {
      points.clear();
      for (const DenseSurfel& surfel : batch) points.push_back({surfel, surfel.time_s});
      pass_on();
    });
  }

  std::unique_ptr<CloudWriter> writer_for(OutputFile& file, const CloudFacts& facts) {
    if (ending_ == ".ply") return make_ply_writer(file, facts);
    if (ending_ == ".pcd") return make_pcd_writer(file, facts);
    if (ending_ == ".las") return make_las_writer(file, facts);
    if (ending_ == ".e57") return make_e57_writer(file, facts);
    return ending_ == ".laz" ? make_laz_writer(file, facts, job_)
                             : make_copc_writer(file, facts, job_);
  }

  const Selection selection_;
  Job& job_;
  std::string ending_;
  std::optional<OwnRecording> recording_;
  std::optional<Shading> shading_;
  std::optional<Ground> ground_;
  CloudFacts facts_;
};

}  // namespace

void write_cloud(const Selection& selection, Job& job) {
  if (!job.options.tile_m)
    return write_whole_file(job.output, job.options.overwrite,
                            [&](OutputFile& file) { CloudExport(selection, job).write(file); });
  const std::filesystem::path path = folder_of_tiles(job.output);
  PendingFolder folder(path, job.options.overwrite);
  CloudExport(selection, job).write_tiles(folder, path.filename().string());
  folder.commit();
}

}  // namespace lissom::exports
