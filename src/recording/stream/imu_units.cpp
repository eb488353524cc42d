#include "recording/stream/imu_units.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "common/quantile.hpp"
#include "geometry/rotation.hpp"

namespace lissom {
namespace {

// Several times the range of the widest MEMS sensors.
constexpr double kMaxAngularSpeedRadS = 200;
constexpr double kMaxAccelerationMS2 = 200 * kStandardGravity;

/// The median reading is within this factor of gravity on anything that carries a LiDAR.
constexpr double kGravitySlack = 1.6;
constexpr double kMaxStepS = 0.25;  // Readings are not integrated across a longer gap.
/// Steadiness stays above this even on a drone that banks by 40° all the time.
constexpr double kMinSteadiness = 0.75;
/// No rig keeps rotating this fast, while in degrees a second it is a gentle curve.
constexpr double kMaxSustainedRateRadS = 15;

constexpr std::string_view kTakenAsDegrees =
    "The gyroscope's readings are taken as degrees a second. Samples";

struct AccelUnit {
  double m_s2;
  std::string_view name;
};
constexpr std::array<AccelUnit, 3> kAccelUnits{
    {{1, "m/s²"}, {kStandardGravity, "g"}, {kStandardGravity / 1000, "mg"}}};

/// How well the gyroscope, at this scale, keeps the measured force pointing one way: 1 if wholly.
/// Degrees taken for radians send it tumbling.
double steadiness(const std::vector<ImuSample>& samples, double gyro_scale) {
  Quaternion first_from_current = Quaternion::Identity();
  Vector3 sum = Vector3::Zero();
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const double step_s = i == 0 ? 0 : seconds_of(samples[i].stamp_ns - samples[i - 1].stamp_ns);
    if (step_s < kMaxStepS) {
      first_from_current *= exp_rotation(samples[i].gyro_rad_s * gyro_scale * step_s);
    }
    sum += first_from_current * samples[i].accel_m_s2.normalized();
  }
  return sum.norm() / static_cast<double>(samples.size());
}

std::vector<double> norms_of(const std::vector<ImuSample>& samples, Vector3 ImuSample::*reading) {
  std::vector<double> norms;
  norms.reserve(samples.size());
  for (const ImuSample& sample : samples) norms.push_back((sample.*reading).norm());
  return norms;
}

/// Motors can shake an accelerometer by more than gravity, but not for long in one direction.
void average_out_shaking(std::vector<ImuSample>& samples) {
  constexpr std::int64_t kShakeNs = kSecondNs / 10;
  for (auto first = samples.begin(); first != samples.end();) {
    const auto end = std::ranges::upper_bound(first, samples.end(), first->stamp_ns + kShakeNs, {},
                                              &ImuSample::stamp_ns);
    Vector3 mean = Vector3::Zero();
    for (auto one = first; one != end; ++one)
      mean += one->accel_m_s2 / static_cast<double>(end - first);
    for (; first != end; ++first) first->accel_m_s2 = mean;
  }
}

/// A gyroscope that works has noise too, where the accelerometer has.
bool lacks_gyroscope(const std::vector<ImuSample>& samples) {
  constexpr std::size_t kEnoughChanges = 50;
  std::size_t changes = 0;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    if (!samples[i].gyro_rad_s.isZero(0)) return false;
    if (samples[i].accel_m_s2 != samples[i - 1].accel_m_s2) ++changes;
  }
  return changes >= kEnoughChanges && 10 * changes > 9 * samples.size();
}

bool gyro_is_in_degrees(const std::vector<ImuSample>& samples) {
  if (quantile(norms_of(samples, &ImuSample::gyro_rad_s), 0.8) > kMaxSustainedRateRadS) return true;
  return steadiness(samples, 1) < kMinSteadiness &&
         steadiness(samples, radians(1)) > kMinSteadiness;
}

void probe_further(ImuConversion& conversion, const ImuSample& raw) {
  const bool goes_on = conversion.later_probe->add(raw, raw.stamp_ns);
  if (goes_on && std::abs(raw.stamp_ns - conversion.probed_ns) < kSecondNs) return;
  conversion.probed_ns = raw.stamp_ns;
  Warnings told_before;
  const auto found = find_imu_units(conversion.later_probe->samples(), told_before);
  if (found && found->gyro_scale < conversion.gyro_scale) {
    conversion.gyro_scale = found->gyro_scale;
    conversion.guesses.emplace_back(Fault::kUnitsGuessed, kTakenAsDegrees);
  }
  if (!goes_on) conversion.later_probe.reset();
}

}  // namespace

bool ImuFreeze::holds(const ImuSample& raw) {
  // Drivers may publish faster than the sensor measures, and simulators may have no noise.
  constexpr std::int64_t kLongestRepeatNs = kSecondNs / 20;
  constexpr std::int64_t kEnoughChanges = 50;
  if (raw.gyro_rad_s != first_of_run_.gyro_rad_s || raw.accel_m_s2 != first_of_run_.accel_m_s2) {
    first_of_run_ = raw;
    ++changes_;
  }
  const bool could_be_rest = raw.gyro_rad_s.isZero(0) && !raw.accel_m_s2.isZero(0);
  return changes_ > kEnoughChanges && !could_be_rest &&
         raw.stamp_ns - first_of_run_.stamp_ns > kLongestRepeatNs;
}

std::optional<ImuSample> ImuConversion::apply(const ImuSample& raw, Warnings& warnings) {
  if (freeze.holds(raw)) {
    warnings.count(Fault::kDroppedData, "Dropped IMU samples that repeat one frozen reading");
    return std::nullopt;
  }
  if (later_probe) probe_further(*this, raw);
  for (const auto& [fault, text] : guesses) warnings.count(fault, text);
  const std::int64_t stamp_ns = bursts ? bursts->spread(raw.stamp_ns) : raw.stamp_ns;
  ImuSample sample{bounded_stamp(stamp_ns + clock_shift_ns), raw.gyro_rad_s * gyro_scale,
                   raw.accel_m_s2 * accel_scale};
  if (sample.gyro_rad_s.norm() < kMaxAngularSpeedRadS &&
      sample.accel_m_s2.norm() < kMaxAccelerationMS2) {
    return sample;
  }
  warnings.count(Fault::kDroppedData,
                 "Dropped IMU samples that are not finite or beyond any sensor's range");
  return std::nullopt;
}

std::optional<ImuConversion> find_imu_units(std::vector<ImuSample> raw, Warnings& warnings) {
  constexpr double kMaxRawValue = 1e6;
  std::erase_if(raw, [](const ImuSample& sample) {
    const bool usable =
        sample.gyro_rad_s.norm() < kMaxRawValue && sample.accel_m_s2.norm() < kMaxRawValue;
    return !usable;
  });
  if (raw.empty()) {
    warnings.add(Fault::kImuUnused, "The IMU is not used: its first readings are all unreadable");
    return std::nullopt;
  }
  std::ranges::stable_sort(raw, {}, &ImuSample::stamp_ns);
  if (lacks_gyroscope(raw)) {
    warnings.add(Fault::kImuUnused,
                 "The IMU is not used: its gyroscope reads nothing but zero. Switch that on");
    return std::nullopt;
  }
  const auto bursts = ImuBursts::find(raw);
  average_out_shaking(raw);

  const double force = median(norms_of(raw, &ImuSample::accel_m_s2));
  for (const AccelUnit& unit : kAccelUnits) {
    const double gravities = force * unit.m_s2 / kStandardGravity;
    if (gravities < 1 / kGravitySlack || gravities > kGravitySlack) continue;
    const bool in_degrees = gyro_is_in_degrees(raw);
    std::vector<std::pair<Fault, std::string>> guesses;
    if (in_degrees) guesses.emplace_back(Fault::kUnitsGuessed, kTakenAsDegrees);
    if (bursts) {
      guesses.emplace_back(Fault::kClockMended,
                           "The IMU's stamps come in bursts, and were spread evenly. Samples");
    }
    return ImuConversion{in_degrees ? radians(1) : 1,
                         unit.m_s2,
                         0,
                         fmt::format("{} and {}", unit.name, in_degrees ? "deg/s" : "rad/s"),
                         bursts,
                         guesses};
  }
  warnings.add(
      Fault::kImuUnused,
      fmt::format(
          "The IMU is not used: its accelerometer reads about {:.3g}, which is gravity in no known "
          "unit. Record its raw readings, with gravity left in",
          force));
  return std::nullopt;
}

}  // namespace lissom
