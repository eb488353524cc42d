// Prints what self-calibration does for worn sensors, and to good ones. See docs/calibration.md.
// Usage: benchmark_calibration FOLDER [SEEDS]

#include <fmt/core.h>

#include <array>
#include <cstdio>

#include "archive/saved_map.hpp"
#include "run/run.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/recording_writer.hpp"

namespace lissom::simulation {
namespace {

namespace fs = std::filesystem;

class Unwatched final : public RunWatcher {
 public:
  void on_progress(double /*share*/, double /*recorded_s*/) override {}
  bool wants_to_stop() override { return false; }
  void on_warning(const std::string& text) override { fmt::print(stderr, "{}\n", text); }
};

/// In millimetres: the trajectory's RMS error, and the surfels' mean distance from the truth.
Eigen::Array2d errors_mm(const Simulation& truth, const fs::path& folder, bool learns) {
  RunRequest request;
  request.sources.inputs = {folder / "recording"};
  request.sources.assignments.push_back({fmt::format("calibration.learn={}", learns), "--set"});
  request.output = folder / "result";
  request.force = true;
  Unwatched watcher;
  run_recording(request, watcher);
  const SavedMap map(request.output);
  const TrajectoryError error = compare_with_truth(map.trajectory(), truth, Body::kImu);
  std::vector<Vector3> points;
  map.visit_surfels([&](std::span<const DenseSurfel> surfels) {
    for (const DenseSurfel& surfel : surfels) points.push_back(surfel.position);
  });
  return 1e3 *
         Eigen::Array2d(error.rms_m, surface_error_m(points, truth, error.truth_from_estimate));
}

void print_row(const char* name, ScannerOptions scanner, double wear, const fs::path& folder,
               std::uint32_t seeds) {
  scanner.wear = wear;
  std::array<Eigen::Array2d, 2> means{Eigen::Array2d::Zero(), Eigen::Array2d::Zero()};
  for (std::uint32_t seed = 1; seed <= seeds; ++seed) {
    Simulation truth(
        furnished_rooms(),
        {.duration_s = 30, .seed = seed, .walk = {}, .scanner = scanner, .imu = {.wear = wear}});
    write_recording(truth, folder / "recording", true, [](double /*written_s*/) { return true; });
    for (const bool learns : {false, true})
      means[learns ? 1 : 0] += errors_mm(truth, folder, learns) / seeds;
  }
  fmt::print("| {} | {} | {:.1f} | {:.1f} | {:.1f} | {:.1f} |\n", name,
             wear > 0 ? "Worn" : "Perfect", means[0][0], means[1][0], means[0][1], means[1][1]);
}

void print_table(const fs::path& folder, std::uint32_t seeds) {
  const ScannerOptions fan{.range_noise_m = 0.015};
  const ScannerOptions wide_fan{
      .firings = 512, .beams = 64, .vertical_field_deg = 45, .range_noise_m = 0.015};
  const ScannerOptions line{
      .kind = ScannerKind::kSpinningLine, .firings = 1080, .range_noise_m = 0.018};
  fmt::print(
      "| Scanner | Sensors | Trajectory, without | with | Surfaces, without | with "
      "|\n|---|---|---|---|---|---|\n");
  print_row("16 beams", fan, 1, folder, seeds);
  print_row("64 beams", wide_fan, 1, folder, seeds);
  print_row("Spinning line", line, 1, folder, seeds);
  print_row("16 beams", fan, 0, folder, seeds);
}

}  // namespace
}  // namespace lissom::simulation

int main(int argument_count, char** arguments) {
  if (argument_count < 2) {
    fmt::print(stderr, "Usage: benchmark_calibration FOLDER [SEEDS]\n");
    return 2;
  }
  lissom::simulation::print_table(arguments[1], argument_count > 2 ? std::stoi(arguments[2]) : 3);
}
