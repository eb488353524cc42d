#include "run/result_folder.hpp"

#include <fmt/core.h>
#include <sys/resource.h>
#include <tbb/parallel_invoke.h>
#include <unistd.h>

#include "archive/chunk_file.hpp"
#include "common/error.hpp"
#include "output/accuracy_page.hpp"
#include "output/report_page.hpp"
#include "output/surfel_ply.hpp"
#include "output/trajectory_files.hpp"
#include "settings/settings_table.hpp"

namespace lissom {
namespace {

constexpr const char* kMapFile = "map.ply";
constexpr const char* kSavedMapFile = "map.lissom";
constexpr const char* kTrajectoryFile = "trajectory.tum";
constexpr const char* kOdometryFile = "odometry.tum";
constexpr const char* kStatesFile = "states.csv";
constexpr const char* kCalibrationFile = "calibration.toml";
constexpr const char* kReportFile = "report.json";
constexpr const char* kAccuracyFile = "accuracy.html";
constexpr const char* kPageFile = "report.html";

double peak_memory_mb() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

std::string calibration_of(const MapperSummary& summary) {
  Settings settings;
  if (summary.used_imu) settings.lidar.pose_in_imu = summary.calibration.imu_from_lidar;
  settings.calibration.intrinsics = summary.intrinsics;
  if (std::ranges::all_of(summary.lidars,
                          [](auto& one) { return one.first_from_lidar.has_value(); })) {
    std::vector<double>& numbers = settings.lidar.other_poses;
    for (std::size_t i = 1; i < summary.lidars.size(); ++i) {
      const auto& [rotation, translation] = *summary.lidars[i].first_from_lidar;
      numbers.insert(numbers.end(), translation.begin(), translation.end());
      numbers.insert(numbers.end(), rotation.coeffs().begin(), rotation.coeffs().end());
    }
  }
  // Whoever gives an antenna is believed, so it must be known well.
  constexpr double kKnownAntennaM = 0.02;
  const Georeference found = summary.georeference.value_or(Georeference());
  for (const ReceiverFit& fit : found.receivers) {
    if (fit.antenna_sigma_m < kKnownAntennaM && summary.used_imu)
      settings.gnss.antenna_in_imu.assign(fit.antenna_in_body.begin(), fit.antenna_in_body.end());
  }
  return fmt::format("# {}\n{}", kSignature, calibration_as_toml(settings));
}

}  // namespace

ResultFolder::ResultFolder(const std::filesystem::path& folder, bool overwrite)
    : path_(folder),
      folder_(folder,
              {kMapFile, kSavedMapFile, kTrajectoryFile, kOdometryFile, kStatesFile,
               kCalibrationFile, kReportFile, kPageFile, kAccuracyFile},
              overwrite) {}

void ResultFolder::refuse_to_replace(const std::filesystem::path& map) const {
  std::error_code ignored;
  if (std::filesystem::equivalent(archive::map_file_in(map), path_ / kSavedMapFile, ignored)) {
    throw UsageError(
        fmt::format("The result would replace {}, which is an input. Name another folder with -o.",
                    map.string()));
  }
}

MapViews ResultFolder::write_maps(const Contents& contents, const MapperSummary& summary,
                                  const StateView& trajectory) {
  MapViews views;
  const auto write_ply = [&](OutputFile& ply) {
    MapSample sample(summary.surfels);
    write_ply_header(ply, summary.surfels, summary.coloured);
    contents.visit_surfels([&](std::span<const DenseSurfel> batch) {
      write_ply_surfels(ply, batch, summary.coloured);
      sample.add(batch);
    });
    views = draw_views(sample, trajectory);
  };
  folder_.write(kMapFile, [&](OutputFile& ply) {
    folder_.write(kSavedMapFile, [&](OutputFile& saved) {
      tbb::parallel_invoke([&] { contents.save([&](auto bytes) { saved.write_bytes(bytes); }); },
                           [&] { write_ply(ply); });
    });
  });
  return views;
}

void ResultFolder::save_beside(const Contents& contents, Report& report, const Stopwatch& wall) {
  std::filesystem::path whole = path_.lexically_normal();
  if (!whole.has_filename()) whole = whole.parent_path();
  // The folder above may not be the user's.
  const bool has_a_sibling = whole.has_filename() && whole.filename() != "." &&
                             whole.filename() != ".." &&
                             ::access((whole / "..").c_str(), W_OK) == 0;
  const std::string name =
      has_a_sibling ? whole.string() + "-unfinished" : (whole / "unfinished").string();
  report.saved_beside = name;
  for (int number = 2; is_taken(report.saved_beside); ++number) {
    report.saved_beside = fmt::format("{}-{}", name, number);
  }
  ResultFolder(report.saved_beside, false).save_contents(contents, report, wall);
}

void ResultFolder::save_contents(const Contents& contents, Report& report, const Stopwatch& wall) {
  if (report.ends_early && !may_replace_with_a_part && folder_.holds_a_set()) {
    return save_beside(contents, report, wall);
  }
  const Stopwatch writing;
  const StateView trajectory = contents.trajectory();
  const MapViews views = contents.has_dense_map ? write_maps(contents, report.mapper, trajectory)
                                                : draw_views(MapSample(0), trajectory);
  const StateView odometry = contents.odometry();
  folder_.write(kTrajectoryFile, [&](OutputFile& file) { write_tum(file, trajectory); });
  folder_.write(kOdometryFile, [&](OutputFile& file) { write_tum(file, odometry); });
  folder_.write(kStatesFile, [&](OutputFile& file) { write_states_csv(file, trajectory); });
  folder_.write(kCalibrationFile, calibration_of(report.mapper));
  report.stage_times.push_back({"writing", writing.seconds()});
  report.wall_s = wall.seconds();
  report.peak_memory_mb = peak_memory_mb();
  if (max_memory_gib && report.peak_memory_mb > 1024 * *max_memory_gib) {
    report.mapper.notes.push_back(
        fmt::format("The process took {:.2f} GiB of memory, more than the limit of {:g} GiB",
                    report.peak_memory_mb / 1024, *max_memory_gib));
  }
  folder_.write(kReportFile, as_json(report));
  folder_.write(kPageFile, as_page(report, views, trajectory, odometry));
  if (report.mapper.accuracy.absolute_m)
    folder_.write(kAccuracyFile, as_accuracy_page(report, views.plan, trajectory));
  before_commit();
  folder_.commit();
}

}  // namespace lissom
