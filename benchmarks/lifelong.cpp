// Prints the batch solution beside the closure that deforms the map, and what a street costs.
// Usage: benchmark_lifelong FOLDER

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "refine/refine.hpp"
#include "run/merge.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/builder.hpp"
#include "simulation/random.hpp"
#include "simulation/recording_writer.hpp"

namespace lissom {
namespace {

namespace fs = std::filesystem;
using simulation::Simulation;

class Unwatched final : public RunWatcher {
 public:
  void on_progress(double /*share*/, double /*recorded_s*/) override {}
  bool wants_to_stop() override { return false; }
  void on_warning(const std::string& text) override { fmt::print(stderr, "{}\n", text); }
};

RunRequest request_for(const fs::path& input, const fs::path& output) {
  RunRequest request;
  request.sources.inputs = {input};
  request.output = output;
  request.force = true;
  return request;
}

Report record_and_map(Simulation& source, const fs::path& input, const fs::path& output) {
  simulation::write_recording(source, input, true, [](double /*written_s*/) { return true; });
  Unwatched watcher;
  return run_recording(request_for(input, output), watcher).report;
}

void print_comparison(const fs::path& folder, double length_m) {
  simulation::Scenario scenario;
  scenario.walk.speed_m_s = 2.5;
  scenario.duration_s = (length_m + 30) / scenario.walk.speed_m_s;
  scenario.scanner.firings = 450;
  scenario.scanner.max_range_m = 15;
  scenario.scanner.range_noise_m = 0.03;
  scenario.scanner.wear = scenario.imu.wear = 1;
  Simulation truth(simulation::ring_corridor(length_m), scenario);
  const Report online = record_and_map(truth, folder / "in", folder / "online");
  Unwatched watcher;
  const RefineOutcome batch =
      refine_recording(request_for(folder / "in", folder / "refined"), folder / "online", watcher);

  LoopClosure most;
  for (const LoopClosure& closure : online.mapper.loops) {
    if (closure.nodes > most.nodes) most = closure;
  }
  const auto solving =
      std::ranges::find(batch.run.report.stage_times, "solving", &StageTime::stage);
  const std::vector<BodyState> deformed = SavedMap(folder / "online").trajectory();
  const std::vector<BodyState> solved = SavedMap(folder / "refined").trajectory();
  const auto before = compare_with_truth(deformed, truth, simulation::Body::kImu);
  const auto after = compare_with_truth(solved, truth, simulation::Body::kImu);
  double squares_m2 = 0;
  for (std::size_t i = 0; i < deformed.size(); ++i) {
    squares_m2 += (before.truth_from_estimate * deformed[i].world_from_body.translation -
                   after.truth_from_estimate * solved.at(i).world_from_body.translation)
                      .squaredNorm();
  }
  fmt::print("| {:.0f} | {:.0f} | {} | {:.4f} | {} | {:.1f} | {:.1f} | {:.1f} | {:.1f} |\n",
             length_m, scenario.duration_s, 6 * most.nodes, most.solve_s, batch.solution.states,
             solving->seconds, 1e3 * std::sqrt(squares_m2 / static_cast<double>(deformed.size())),
             1e3 * before.rms_m, 1e3 * after.rms_m);
  std::fflush(stdout);
}

constexpr double kBlockM = 150;

/// A street, about 20 m wide between houses of 8 to 22 m, round a block. The route begins at the
/// corner with this number.
simulation::World street(int corner) {
  simulation::Builder builder;
  builder.block({-40, -40, -1}, {kBlockM + 40, kBlockM + 40, 0});
  std::vector<Vector3> route = {{0, 0, 0}, {kBlockM, 0, 0}, {kBlockM, kBlockM, 0}, {0, kBlockM, 0}};
  simulation::Random random(1, simulation::Random::Stream::kWorld);
  for (std::size_t i = 0; i < route.size(); ++i) {
    const Vector3 along = (route[(i + 1) % route.size()] - route[i]).normalized();
    for (const double side : {-1, 1}) {
      const Vector3 across = side * Vector3::UnitZ().cross(along);
      const double yaw_deg = 90 * along.y();
      for (int house = 1; 15 * house < kBlockM; ++house) {
        const Vector3 front = route[i] + 15 * house * along;
        builder.cabinet(front + random.uniform(13, 17) * across,
                        {random.uniform(10, 14), 10, random.uniform(8, 22)}, yaw_deg);
        builder.cabinet(front + random.uniform(-5, 5) * along + 5 * across, {4.3, 1.8, 1.5},
                        yaw_deg + random.uniform(-5, 5));
        builder.post(front + random.uniform(-7, 7) * along + 7 * across, 0.25, 6);
      }
    }
  }
  std::rotate(route.begin(), route.begin() + corner, route.end());
  return {simulation::Scene(std::move(builder.solids)), std::move(route)};
}

void print_cost(const char* task, const Report& report, const fs::path& result) {
  const double area_m2 = report.mapper.area_m2;
  fmt::print("| {} | {:g} | {:.0f} | {:.0f} | {:.3f} |\n", task, report.mapper.resolution_m,
             area_m2, static_cast<double>(fs::file_size(result / "map.lissom")) / area_m2,
             1e3 * report.wall_s / area_m2);
}

/// Two drives of 375 m, which cover the 600 m between them.
void print_street(const fs::path& folder) {
  simulation::Scenario drive;
  drive.walk = {.speed_m_s = 8, .sway = 0.2, .rest_s = 1};
  drive.duration_s = 2.5 * kBlockM / drive.walk.speed_m_s + 2;
  drive.scanner.beams = 64;
  drive.scanner.vertical_field_deg = 45;
  drive.scanner.range_noise_m = 0.02;
  MergeRequest merge;
  for (const int corner : {0, 2}) {
    Simulation source(street(corner), drive);
    const fs::path& result = merge.maps.emplace_back(folder / fmt::format("drive-{}", corner));
    print_cost("A drive", record_and_map(source, folder / "in", result), result);
  }
  merge.output = folder / "merged";
  merge.force = true;
  print_cost("Merging both", merge_maps(merge), merge.output);
}

}  // namespace
}  // namespace lissom

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fputs("usage: benchmark_lifelong FOLDER\n", stderr);
    return 2;
  }
  std::puts(
      "| Task | Spacing, m | Surface, m² | Saved bytes a m² | Milliseconds a m² |\n"
      "|---|---|---|---|---|");
  lissom::print_street(argv[1]);
  std::puts(
      "\n| Ring, m | Recorded, s | Closure: states | Solve, s | Batch: states | Solve, s | "
      "Difference, mm | Error online, mm | Error refined, mm "
      "|\n|---|---|---|---|---|---|---|---|---|");
  for (const double length_m : {120, 240, 480, 960}) lissom::print_comparison(argv[1], length_m);
}
