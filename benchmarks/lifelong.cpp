// Prints the batch solution beside the closure that deforms the map.
// Usage: benchmark_lifelong FOLDER

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "refine/refine.hpp"
#include "simulation/accuracy.hpp"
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

}  // namespace
}  // namespace lissom

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fputs("usage: benchmark_lifelong FOLDER\n", stderr);
    return 2;
  }
  std::puts(
      "| Ring, m | Recorded, s | Closure: states | Solve, s | Batch: states | Solve, s | "
      "Difference, mm | Error online, mm | Error refined, mm "
      "|\n|---|---|---|---|---|---|---|---|---|");
  for (const double length_m : {120, 240, 480, 960}) lissom::print_comparison(argv[1], length_m);
}
