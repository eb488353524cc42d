// Checks verdicts and expected errors against the truth of random recordings: `benchmark_trust
// [COUNT [FIRST [STEP]]]` runs so many seeds, 300 by default. Each gets a line on stderr.

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cstdio>
#include <set>

#include "mapper/mapper.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/random_recording.hpp"
#include "simulation/simulation.hpp"

namespace lissom {
namespace {

constexpr double kMostOverclaim = 3;
constexpr double kMostCaution = 4;
/// Smaller errors count as this: nobody can check them.
constexpr double kNegligibleM = 0.003;

struct Judged {
  int fault = 0;
  Verdict verdict = Verdict::kBad;
  double error_m = 0;
  double expected_m = 0;

  [[nodiscard]] double ratio() const {
    return std::max(error_m, kNegligibleM) / std::max(expected_m, kNegligibleM);
  }
};

Judged map_and_judge(std::uint32_t seed) {
  simulation::RandomRecording drawn = simulation::random_recording(seed);
  simulation::Simulation truth(std::move(drawn.world), drawn.scenario);
  Settings settings;
  settings.map.enabled = false;
  Mapper mapper(settings, drawn.rig);
  while (auto measurement = truth.next()) {
    std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
  }
  mapper.finish();
  const MapperSummary summary = mapper.summary();
  Judged judged{drawn.fault, summary.verdict, HUGE_VAL, summary.accuracy.trajectory_m};
  if (const std::vector<BodyState> trajectory = mapper.trajectory(); !trajectory.empty()) {
    const auto body = summary.used_imu ? simulation::Body::kImu : simulation::Body::kLidar;
    judged.error_m = compare_with_truth(trajectory, truth, body).rms_m;
  }
  std::set<std::string> codes;
  for (const ResultFinding& finding : summary.findings) codes.insert(finding.code);
  fmt::print(stderr, "{} | {} | {} | {} | {:.4f} m, {:.4f} expected, {:.2f} times | {}\n", seed,
             simulation::fault_names()[drawn.fault], drawn.description, name_of(judged.verdict),
             judged.error_m, judged.expected_m, judged.ratio(), fmt::join(codes, " "));
  return judged;
}

void print_row(const std::string& name, std::vector<Judged> all) {
  const auto count = [&](Verdict verdict) {
    return std::ranges::count(all, verdict, &Judged::verdict);
  };
  fmt::print("| {} | {} | {} | {} | {} |", name, all.size(), count(Verdict::kGood),
             count(Verdict::kDoubtful), count(Verdict::kBad));
  std::erase_if(all, [](const Judged& one) { return one.verdict == Verdict::kBad; });
  std::ranges::sort(all, {}, &Judged::ratio);
  fmt::print(
      " {} | {} | {} |\n",
      all.empty() ? ""
                  : fmt::format("{:.2f}, {:.2f}, {:.2f}", all.front().ratio(),
                                all[all.size() / 2].ratio(), all.back().ratio()),
      std::ranges::count_if(all, [](const Judged& one) { return one.ratio() > kMostOverclaim; }),
      std::ranges::count_if(all, [](const Judged& one) { return one.ratio() < 1 / kMostCaution; }));
}

void print_table(std::uint32_t count, std::uint32_t first_seed, std::uint32_t step) {
  std::vector<Judged> all(count);
  tbb::parallel_for(std::uint32_t{0}, count, [&](std::uint32_t i) {
    tbb::task_arena(1).execute([&] { all[i] = map_and_judge(first_seed + i * step); });
  });
  std::puts(
      "| Fault | Recordings | Good | Doubtful | Bad | Error over expected, unless bad: least, "
      "median, most | Over 3 | "
      "Under 1/4 |\n|---|---|---|---|---|---|---|---|");
  int fault = 0;
  for (const std::string& name : simulation::fault_names()) {
    std::vector<Judged> own;
    std::ranges::copy_if(all, std::back_inserter(own),
                         [&](const Judged& one) { return one.fault == fault; });
    print_row(name, own);
    ++fault;
  }
  print_row("All", all);
}

}  // namespace
}  // namespace lissom

int main(int argc, char** argv) {
  lissom::print_table(argc > 1 ? std::stoul(argv[1]) : 300, argc > 2 ? std::stoul(argv[2]) : 1,
                      argc > 3 ? std::stoul(argv[3]) : 1);
}
