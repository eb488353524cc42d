// Prints what long recordings and many maps cost. A process has one peak of memory, so each call
// prints one row of a table in docs/performance.md or docs/merging.md.

#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <numbers>

#include "geometry/golden_steps.hpp"
#include "mapper/mapper.hpp"
#include "run/merge.hpp"
#include "simulation/builder.hpp"
#include "simulation/random.hpp"
#include "simulation/simulation.hpp"

namespace lissom {
namespace {

namespace fs = std::filesystem;
using simulation::Simulation;

constexpr double kSpeedMS = 15;
constexpr double kPlotM = 15;
constexpr double kMiB = 1 << 20;

/// A circular street, about 20 m wide between houses of 8 to 22 m, with parked cars and lamp posts.
/// The route begins so far along it.
simulation::World street(double length_m, double from_m = 0) {
  const double radius_m = length_m / (2 * std::numbers::pi);
  const auto place = [&](double along_m, double aside_m) -> Vector3 {
    return (radius_m + aside_m) *
           Vector3(std::cos(along_m / radius_m), std::sin(along_m / radius_m), 0);
  };
  simulation::Builder builder;
  builder.block({-radius_m - 40, -radius_m - 40, -1}, {radius_m + 40, radius_m + 40, 0});
  simulation::Random random(1, simulation::Random::Stream::kWorld);
  for (int plot = 0; kPlotM * plot < length_m; ++plot) {
    const double along_m = kPlotM * plot;
    const double yaw_deg = 90 + degrees(along_m / radius_m);
    for (const double side : {-1, 1}) {
      builder.cabinet(place(along_m, side * random.uniform(13, 17)),
                      {random.uniform(8, 14), 10, random.uniform(8, 22)},
                      yaw_deg + random.uniform(-8, 8));
      builder.cabinet(place(along_m + random.uniform(-5, 5), side * 5), {4.3, 1.8, 1.5},
                      yaw_deg + random.uniform(-5, 5));
      builder.post(place(along_m + random.uniform(-7, 7), side * 7), 0.25, 6);
    }
  }
  std::vector<Vector3> route(static_cast<std::size_t>(length_m));
  for (std::size_t i = 0; i < route.size(); ++i)
    route[i] = place(from_m + static_cast<double>(i), 0);
  return {simulation::Scene(std::move(builder.solids)), std::move(route)};
}

simulation::Scenario drive(double length_m) {
  simulation::Scenario scenario;
  scenario.walk = {.speed_m_s = kSpeedMS, .sway = 0.2, .rest_s = 1};
  scenario.duration_s = length_m / kSpeedMS + 2;
  scenario.scanner = {.firings = 450,
                      .beams = 32,
                      .vertical_field_deg = 40,
                      .range_noise_m = 0.02,
                      .max_range_m = 60};
  return scenario;
}

double cpu_s(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

double peak_mib() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

/// Of the open files that have no name.
double scratch_mib() {
  double bytes = 0;
  for (const fs::path& link : fs::directory_iterator("/proc/self/fd")) {
    struct stat file {};
    if (stat(link.c_str(), &file) == 0 && S_ISREG(file.st_mode) && file.st_nlink == 0)
      bytes += static_cast<double>(file.st_size);
  }
  return bytes / kMiB;
}

/// Returns the processor time that went into simulating.
double map_all(Simulation& source, Mapper& mapper) {
  double simulating_s = 0;
  while (true) {
    const double before_s = cpu_s(CLOCK_THREAD_CPUTIME_ID);
    auto measurement = source.next();
    simulating_s += cpu_s(CLOCK_THREAD_CPUTIME_ID) - before_s;
    if (!measurement) break;
    std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
  }
  mapper.finish();
  return simulating_s;
}

void print_run(double amount, Simulation source, const Settings& settings) {
  Mapper mapper(settings, source.rig());
  const double simulating_s = map_all(source, mapper);
  double saved_bytes = 0;
  mapper.save([&](auto bytes) { saved_bytes += static_cast<double>(bytes.size()); });
  const MapperSummary summary = mapper.summary();
  fmt::print("| {:g} | {} | {:.1f} | {:.0f} | {:.0f} | {:.0f} | {:.0f} | {:.0f} |\n", amount,
             summary.tracking.pieces, static_cast<double>(summary.surfels) / 1e6, summary.area_m2,
             cpu_s(CLOCK_PROCESS_CPUTIME_ID) - simulating_s, peak_mib(), scratch_mib(),
             saved_bytes / kMiB);
}

/// Drives of 200 m that begin 150 m apart, given in a mixed order. Those that exist are kept.
void print_merge(std::size_t count, Settings settings, const fs::path& folder) {
  constexpr double kStreetM = 20'000;
  settings.map.resolution_m = 0.4;
  std::vector<std::pair<std::size_t, fs::path>> files;
  for (std::size_t i = 0; i < count; ++i) {
    const fs::path file = folder / fmt::format("drive-{}.lissom", i);
    files.emplace_back(golden_step(i, UINT32_MAX), file);
    if (fs::exists(file)) continue;
    simulation::Scenario scenario = drive(200);
    scenario.seed += i;
    Simulation source(street(kStreetM, 150.0 * static_cast<double>(i)), scenario);
    Mapper mapper(settings, source.rig());
    map_all(source, mapper);
    std::ofstream stream(file, std::ios::binary);
    mapper.save([&](auto bytes) {
      stream.write(static_cast<const char*>(static_cast<const void*>(bytes.data())),
                   std::ssize(bytes));
    });
  }
  std::ranges::sort(files);
  MergeRequest request;
  for (const auto& [order, file] : files) request.maps.push_back(file);
  request.output = folder / "merged";
  request.force = true;
  const double before_s = cpu_s(CLOCK_PROCESS_CPUTIME_ID);
  const Report report = merge_maps(request);
  fmt::print("| {} | {} | {:.1f} |\n", count, report.merged.size(),
             cpu_s(CLOCK_PROCESS_CPUTIME_ID) - before_s);
}

void run(std::string_view task, double amount, const fs::path& folder) {
  fs::create_directories(folder);
  Settings settings;
  settings.map.scratch_folder = folder;
  if (task == "drive") {
    settings.map.resolution_m = 0.1;
    settings.map.max_memory_gib = 2;
    print_run(amount, {street(1000 * amount), drive(1000 * amount)}, settings);
  } else if (task == "stand") {
    simulation::Scenario scenario;
    scenario.duration_s = scenario.walk.rest_s = 60 * amount;
    scenario.scanner.firings = 200;
    print_run(amount, {simulation::furnished_rooms(), scenario}, settings);
  } else {
    print_merge(static_cast<std::size_t>(amount), settings, folder);
  }
}

}  // namespace
}  // namespace lissom

int main(int argc, char** argv) {
  const std::string_view task = argc == 4 ? argv[1] : "";
  const double amount = argc == 4 ? std::strtod(argv[2], nullptr) : 0;
  if ((task != "drive" && task != "stand" && task != "merge") || !(amount > 0)) {
    std::fputs("usage: benchmark_city (drive KM | stand MINUTES | merge MAPS) FOLDER\n", stderr);
    return 2;
  }
  lissom::run(task, amount, argv[3]);
}
