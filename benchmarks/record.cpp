// Writes the recordings that race.py runs on, each as a folder in the one that is given. The
// sensors are worn, and someone walks past.

#include <cstdio>
#include <filesystem>
#include <utility>

#include "simulation/recording_writer.hpp"

namespace lissom::simulation {
namespace {

void record(World world, Scenario scenario, const std::filesystem::path& folder) {
  if (std::filesystem::exists(folder)) return;
  scenario.scanner.wear = scenario.imu.wear = 1;
  const Vector3 ahead = world.route[1];
  scenario.disturbances.movers = {
      {{ahead, ahead + Vector3(0.4, 0.4, 1.8)}, 0.8 * (world.route[0] - ahead).normalized()}};
  Simulation source(std::move(world), scenario);
  write_recording(source, folder, false, [](double /*written_s*/) { return true; });
}

void record_all(const std::filesystem::path& folder) {
  Scenario sparse;
  sparse.scanner.firings = 1800;
  record(furnished_rooms(), sparse, folder / "rooms-16-beams");

  sparse.duration_s = 40;
  sparse.walk.speed_m_s = 1.5;
  record(ring_corridor(), sparse, folder / "corridor-16-beams");

  Scenario dense;
  dense.scanner.firings = 1024;
  dense.scanner.beams = 64;
  dense.scanner.vertical_field_deg = 45;
  record(furnished_rooms(), dense, folder / "rooms-64-beams");
}

}  // namespace
}  // namespace lissom::simulation

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fputs("usage: benchmark_record FOLDER\n", stderr);
    return 2;
  }
  lissom::simulation::record_all(argv[1]);
}
