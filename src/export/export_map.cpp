#include "export/export_map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "common/error.hpp"
#include "export/coarse_surfels.hpp"
#include "export/floor_plan.hpp"
#include "export/surfel_las.hpp"
#include "export/surfel_pcd.hpp"
#include "output/replacement.hpp"
#include "output/report.hpp"
#include "output/surfel_ply.hpp"
#include "output/trajectory_files.hpp"
#include "recording/io/tum_file.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

/// Resolutions this close are the same.
constexpr double kSameResolution = 1.001;

std::string ending_of(const std::filesystem::path& file) {
  std::string ending = file.extension().string();
  for (char& letter : ending)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return ending;
}

bool is_for_poses(const std::filesystem::path& file) {
  return ending_of(file) == ".txt" || ending_of(file) == ".tum";
}

void check_request(double finest_m, const std::filesystem::path& file,
                   const ExportOptions& options) {
  const std::string ending = ending_of(file);
  const bool is_trajectory = is_for_poses(file);
  if (!is_trajectory && ending != ".ply" && ending != ".pcd" && ending != ".las" &&
      ending != ".png") {
    throw UsageError(fmt::format(
        "{}: the name must end in .ply, .pcd or .las for the surfels, .png for a floor plan, or "
        ".txt (KITTI) or .tum for the trajectory.",
        file.string()));
  }
  if (options.height_m && (ending != ".png" || !std::isfinite(*options.height_m))) {
    throw UsageError("--height takes a number, and is only for a floor plan, which ends in .png.");
  }
  if (!options.crs.empty() && options.crs != "world" && (ending == ".png" || ending == ".txt"))
    throw UsageError(
        "A floor plan is in the world frame, and KITTI's poses count from the first. Leave out "
        "--crs.");
  if (options.resolution_m && is_trajectory) throw UsageError("A trajectory has no --resolution.");
  if (!options.only.empty() && !is_trajectory) {
    throw UsageError(
        "--only is for a trajectory: the surfels are fused from all recordings. For one's own map, "
        "export its own result.");
  }
  if (options.resolution_m && !(std::isfinite(*options.resolution_m) &&
                                *options.resolution_m * kSameResolution > finest_m)) {
    throw UsageError(
        fmt::format("--resolution must be at least the map's own, {:g} m. For a finer one, map the "
                    "recording again with it.",
                    finest_m));
  }
}

std::vector<BodyState> poses_of(std::vector<BodyState> states,
                                std::span<const MappedRecording> recordings,
                                const std::string& only) {
  if (only.empty()) return states;
  std::vector<std::size_t> named;
  std::string listing;
  for (std::size_t i = 0; i < recordings.size(); ++i) {
    if (only == recordings[i].name) named.push_back(i);
    listing += fmt::format("{}{} {}", i == 0 ? "" : ", ", i + 1, recordings[i].name);
  }
  if (const auto number = number_in<std::size_t>(only); number && *number - 1 < recordings.size())
    named = {*number - 1};
  if (named.size() != 1) {
    throw UsageError(
        fmt::format("--only {} names {} of the map's recordings. Give the number of one: {}.", only,
                    named.empty() ? "none" : "several", trimmed(listing)));
  }
  std::erase_if(states, [&](const BodyState& state) { return state.recording != named.front(); });
  if (states.empty())
    throw Error(
        fmt::format("Recording {} has no poses of its own: another holds the same walk.", only));
  return states;
}

void export_poses(std::vector<BodyState> states, const std::optional<Georeference>& georeference,
                  const std::filesystem::path& file, const ExportOptions& options) {
  if (ending_of(file) == ".txt")
    return write_whole_file(file, options.overwrite,
                            [&](OutputFile& output) { write_kitti_poses(output, states); });
  const MapProjection projection(georeference, options.crs, options.geoid);
  for (BodyState& state : states) {
    auto& [rotation, position] = state.world_from_body;
    rotation = projection.rotation_at(position) * rotation;
    position = projection(position);
  }
  write_whole_file(file, options.overwrite, [&](OutputFile& output) {
    if (!projection.is_world()) output.write(fmt::format("# crs {}\n", projection.title()));
    projection.is_angular() ? write_tum_to(11, output, states) : write_tum(output, states);
  });
}

void write_cloud(const SavedMap& map, const std::string& ending, const ExportOptions& options,
                 OutputFile& file) {
  const SavedMapSummary& summary = map.summary();
  const bool is_coarser = options.resolution_m > kSameResolution * summary.resolution_m;
  const MapProjection projection(summary.georeference, options.crs, options.geoid);
  const bool is_in_a_crs = !projection.is_world();
  std::vector<DenseSurfel> placed;
  const auto visit = [&](const SurfelVisitor& visitor) {
    const auto step = [&](std::span<const DenseSurfel> batch) {
      options.on_step();
      if (!is_in_a_crs || batch.empty()) return visitor(batch);
      const Eigen::Matrix3f turn =
          projection.rotation_at(batch.front().position).matrix().cast<float>();
      placed.assign(batch.begin(), batch.end());
      for (DenseSurfel& surfel : placed) {
        surfel.position = projection(surfel.position);
        surfel.normal = turn * surfel.normal;
      }
      visitor(placed);
    };
    is_coarser ? visit_coarse_surfels(map, *options.resolution_m, step) : map.visit_surfels(step);
  };

  // Each header needs totals that only a first pass can give.
  CloudProbe probe;
  if (is_coarser || ending == ".las") {
    visit([&](auto batch) { probe.add(batch); });
  } else {
    probe.surfels = summary.surfels;
  }
  const bool coloured = summary.coloured;
  if (ending == ".ply") {
    write_ply_header(file, probe.surfels, coloured, projection.title());
    visit([&](auto batch) { write_ply_surfels(file, batch, coloured, is_in_a_crs); });
  } else if (ending == ".pcd") {
    write_pcd_header(file, probe.surfels, coloured, projection.title());
    visit([&](auto batch) { write_pcd_surfels(file, batch, coloured, is_in_a_crs); });
  } else {
    const LasWriter writer(
        file, probe, coloured, projection,
        is_in_a_crs ? summary.georeference->gps_clocks : std::vector<GpsClock>());
    visit([&](auto batch) { writer.write(batch); });
  }
}

}  // namespace

void export_map(const SavedMap& map, const std::filesystem::path& file,
                const ExportOptions& options) {
  check_request(map.summary().resolution_m, file, options);
  if (is_for_poses(file)) {
    return export_poses(poses_of(map.trajectory(), map.summary().recordings, options.only),
                        map.summary().georeference, file, options);
  }
  write_whole_file(file, options.overwrite, [&, ending = ending_of(file)](OutputFile& output) {
    if (ending == ".png") {
      write_floor_plan(output, map, options);
    } else {
      write_cloud(map, ending, options, output);
    }
  });
}

void export_result(const std::filesystem::path& result, const std::filesystem::path& file,
                   const ExportOptions& options) {
  const std::filesystem::path poses = result / "trajectory.tum";
  if (!is_for_poses(file) || is_taken(result / "map.lissom") || !is_taken(poses)) {
    return export_map(SavedMap(result), file, options);
  }
  check_request(0, file, options);
  export_poses(poses_of(read_tum(poses), std::array{MappedRecording{}}, options.only),
               read_georeference(result / "report.json"), file, options);
}

}  // namespace lissom
