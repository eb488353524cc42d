#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "recording/stamps.hpp"
#include "recording/stream/imu_bursts.hpp"
#include "recording/stream/imu_probe.hpp"
#include "recording/warnings.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// Notices a driver that goes on publishing its last reading after the sensor has stopped.
class ImuFreeze {
 public:
  bool holds(const ImuSample& raw);

 private:
  ImuSample first_of_run_;
  std::int64_t changes_ = 0;
};

/// What brings an IMU's readings to SI units and to the LiDAR's clock.
struct ImuConversion {
  double gyro_scale = 1;
  double accel_scale = 1;
  std::int64_t clock_shift_ns = 0;
  std::string explanation;
  std::optional<ImuBursts> bursts;
  /// Each is to be a warning, with a count of the samples.
  std::vector<std::pair<Fault, std::string>> guesses;
  ImuFreeze freeze = {};
  /// Where the units had to be found before the rig moved, this goes on watching for degrees.
  std::optional<ImuProbe> later_probe = {};
  std::int64_t probed_ns = 0;

  /// Nothing, and a warning, for a reading that no IMU can give.
  std::optional<ImuSample> apply(const ImuSample& raw, Warnings& warnings);
};

/// Finds the units from the first readings. Nothing, and a warning, if they show no gravity.
std::optional<ImuConversion> find_imu_units(std::vector<ImuSample> raw, Warnings& warnings);

}  // namespace lissom
