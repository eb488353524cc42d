#include "simulation/random_recording.hpp"

#include <fmt/core.h>

#include <array>

#include "simulation/random.hpp"

namespace lissom::simulation {
namespace {

int one_of(int count, Random& random) {
  return static_cast<int>(random.uniform(0, count));
}

Quaternion any_turn(double angle_deg, Random& random) {
  return exp_rotation(radians(angle_deg) * random.normal_vector(1).normalized());
}

std::pair<World, const char*> draw_world(std::uint32_t seed, Random& random) {
  switch (one_of(7, random)) {
    case 0:
      return {furnished_rooms(), "rooms"};
    case 1:
      return {stairwell(2 + one_of(4, random)), "stairwell"};
    case 2:
      return {ring_corridor(random.uniform(50, 140)), "ring"};
    case 3:
      return {twin_storeys(random.uniform(15, 35)), "storeys"};
    case 4:
      return {two_blocks({seed, random.uniform(12, 25), one_of(2, random) == 0}), "blocks"};
    case 5:
      return {yard({seed, random.uniform(10, 30), true}), "hall"};
    default:
      return {yard({seed, random.uniform(10, 40), false}), "yard"};
  }
}

std::pair<ScannerOptions, const char*> draw_scanner(Random& random) {
  ScannerOptions scanner{.firings = 450,
                         .range_noise_m = random.uniform(0.005, 0.025),
                         .max_range_m = random.uniform(25, 100)};
  switch (one_of(5, random)) {
    case 0:
      scanner.kind = ScannerKind::kSpinningLine;
      return {scanner, "line"};
    case 1:
      scanner.beams = 32;
      scanner.firings = 300;
      scanner.vertical_field_deg = random.uniform(45, 90);
      return {scanner, "wide"};
    case 2:
      scanner.beams = 48;
      scanner.firings = 160;
      scanner.vertical_field_deg = random.uniform(50, 70);
      scanner.horizontal_field_deg = random.uniform(90, 130);
      return {scanner, "forward"};
    default:
      return {scanner, "16 beams"};
  }
}

ImuOptions draw_imu(Random& random) {
  return {.rate_hz = 100.0 * (1 + one_of(4, random)),
          .time_offset_s = random.normal(0.005),
          .gyro_noise = random.uniform(1e-4, 5e-4),
          .accel_noise = random.uniform(1e-3, 4e-3),
          .gyro_bias_rad_s = random.normal_vector(0.005),
          .accel_bias_m_s2 = random.normal_vector(0.05)};
}

double moment_s(const RandomRecording& one, Random& random) {
  return random.uniform(0.2, 0.6) * one.scenario.duration_s;
}

/// A line scanner cannot have the faults of a sweep that is a whole view.
void spin_a_fan(RandomRecording& one) {
  one.scenario.scanner.kind = ScannerKind::kMultiBeam;
}

void ride(RandomRecording& one, const Vector3& way, double speed_m_s, Random& random) {
  const double duration_s = random.uniform(5, 12);
  const double from_s = random.uniform(4, 10);
  one.scenario.ride = {from_s, from_s + duration_s, speed_m_s * duration_s * way};
  one.scenario.walk.rest_s = one_of(2, random) == 0 ? 1 : from_s + duration_s + 2;
  one.rig.has_imu = true;
}

struct SimulatedFault {
  const char* name;
  void (*add)(RandomRecording& one, Random& random);
};

constexpr auto kSimulatedFaults = std::to_array<SimulatedFault>({
    {"None", [](RandomRecording&, Random&) {}},
    {"A scanner that warps its view, round a loop",
     [](RandomRecording& one, Random& random) {
       const double length_m = random.uniform(50, 100);
       one.world = ring_corridor(length_m);
       one.scenario.duration_s = (length_m + 25) / one.scenario.walk.speed_m_s;
       one.scenario.scanner.warp_rad_m = random.uniform(1e-4, 1e-3);
     }},
    {"The LiDAR pauses for 1 to 15 s",
     [](RandomRecording& one, Random& random) {
       ScannerOptions& scanner = one.scenario.scanner;
       scanner.dropout_from_s = moment_s(one, random);
       scanner.dropout_to_s = scanner.dropout_from_s + random.uniform(1, 15);
     }},
    {"The IMU pauses for 1 to 10 s",
     [](RandomRecording& one, Random& random) {
       ImuOptions& imu = one.scenario.imu;
       imu.dropout_from_s = moment_s(one, random);
       imu.dropout_to_s = imu.dropout_from_s + random.uniform(1, 10);
       one.rig.has_imu = true;
     }},
    {"The gyroscope clips",
     [](RandomRecording& one, Random& random) {
       one.scenario.imu.gyro_range_rad_s = radians(125);
       one.scenario.walk.speed_m_s = random.uniform(2, 3);
       one.rig.has_imu = true;
     }},
    {"The IMU's clock is off, and drifts",
     [](RandomRecording& one, Random& random) {
       one.scenario.imu.time_offset_s = random.uniform(-0.15, 0.15);
       one.scenario.imu.clock_drift = random.uniform(-1e-3, 1e-3);
       one.rig.has_imu = true;
     }},
    {"A left-handed IMU",
     [](RandomRecording& one, Random& random) {
       one.scenario.imu.signs[one_of(3, random)] = -1;
       one.rig.has_imu = true;
     }},
    {"A wrong mounting",
     [](RandomRecording& one, Random& random) {
       one.rig = {true, one.scenario.imu_from_lidar *
                            Pose{any_turn(random.uniform(5, 180), random), Vector3::Zero()}};
     }},
    {"A motor that nothing records",
     [](RandomRecording& one, Random& random) {
       spin_a_fan(one);
       one.scenario.scanner.motor_rad_s = random.uniform(0.3, 2);
       one.rig.has_imu = true;
     }},
    {"Times on deskewed or instant sweeps",
     [](RandomRecording& one, Random& random) {
       spin_a_fan(one);
       one.scenario.scanner.times =
           one_of(2, random) == 0 ? SweepTimes::kDeskewed : SweepTimes::kInstant;
     }},
    {"One sweep in 5 to 40, and no IMU",
     [](RandomRecording& one, Random& random) {
       spin_a_fan(one);
       one.scenario.scanner.keep_every = 5 + one_of(36, random);
       one.rig.has_imu = false;
     }},
    {"A lift",
     [](RandomRecording& one, Random& random) {
       ride(one, Vector3::UnitZ(), (one_of(2, random) == 0 ? 1 : -1) * random.uniform(0.4, 1.5),
            random);
     }},
    {"A closed bus",
     [](RandomRecording& one, Random& random) {
       ride(one, exp_rotation({0, 0, random.uniform(0, 6)}) * Vector3::UnitX(),
            random.uniform(1, 4), random);
     }},
    {"A simulator's reset",
     [](RandomRecording& one, Random& random) {
       const double at_s = moment_s(one, random);
       one.scenario.leap = {at_s, -random.uniform(0.3, 1) * at_s};
     }},
    {"A line scanner, and no IMU",
     [](RandomRecording& one, Random&) {
       one.scenario.scanner.kind = ScannerKind::kSpinningLine;
       one.rig.has_imu = false;
     }},
    {"A bare corridor, longer than the range",
     [](RandomRecording& one, Random& random) {
       one.world = bare_corridor(random.uniform(30, 60));
       one.scenario.scanner.max_range_m = random.uniform(6, 14);
     }},
});

}  // namespace

std::vector<std::string> fault_names() {
  std::vector<std::string> names;
  for (const SimulatedFault& fault : kSimulatedFaults) names.emplace_back(fault.name);
  return names;
}

RandomRecording random_recording(std::uint32_t seed) {
  Random random(~seed, Random::Stream::kWorld);
  auto [world, place] = draw_world(seed, random);
  const auto [scanner, model] = draw_scanner(random);
  const bool has_imu = scanner.kind == ScannerKind::kSpinningLine || one_of(5, random) > 0;
  Scenario scenario{.duration_s = random.uniform(25, 70),
                    .seed = seed,
                    .walk = {random.uniform(0.6, 1.8), random.uniform(0.2, has_imu ? 1.6 : 0.8),
                             static_cast<double>(one_of(3, random))},
                    .scanner = scanner,
                    .imu = draw_imu(random)};
  scenario.imu_from_lidar = {any_turn(random.uniform(0, 20), random), random.normal_vector(0.06)};
  scenario.scanner.wear = scenario.imu.wear = one_of(2, random) == 0 ? 0 : random.uniform(0.5, 1.5);

  RandomRecording one{std::move(world), scenario, {has_imu, scenario.imu_from_lidar}, "", 0};
  if (seed % 2 == 0) one.fault = static_cast<int>(1 + seed / 2 % (kSimulatedFaults.size() - 1));
  kSimulatedFaults.at(one.fault).add(one, random);
  if (!one.rig.has_imu) one.rig = {};
  one.description = fmt::format("{}, {}, {}, wear {:.1f}", place, model,
                                one.rig.has_imu ? "IMU" : "no IMU", scenario.imu.wear);
  return one;
}

}  // namespace lissom::simulation
