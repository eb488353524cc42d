#include "simulation/simulation.hpp"

#include <utility>

namespace lissom::simulation {
namespace {

/// Of each entry of a sensor's matrix, at a wear of 1.
constexpr double kImuAxesSigma = 0.003;

ImuAxes axes_of(const ImuOptions& imu, std::uint32_t seed) {
  Random random(seed, Random::Stream::kImuWear);
  ImuAxes axes;
  for (Matrix3* sensor : {&axes.gyro, &axes.accel}) {
    for (double& entry : sensor->reshaped()) entry += imu.wear * random.normal(kImuAxesSigma);
    *sensor = imu.signs.asDiagonal() * *sensor;
  }
  return axes;
}

/// The speed rises as half a cosine over the first third, holds, and falls over the last.
void add_ride(const RideOptions& ride, double time_s, Motion& motion) {
  if (time_s <= ride.from_s || ride.to_s <= ride.from_s) return;
  const double third_s = (ride.to_s - ride.from_s) / 3;
  const Vector3 top_m_s = ride.displacement_m / (2 * third_s);
  const double rate = std::numbers::pi / third_s;
  for (const auto& [sign, from_s] : {std::pair(1.0, ride.from_s), {-1.0, ride.to_s - third_s}}) {
    const double since_s = std::max(0.0, time_s - from_s);
    const double ramp_s = std::min(since_s, third_s);
    motion.pose.translation +=
        sign * top_m_s * (since_s - (ramp_s + std::sin(rate * ramp_s) / rate) / 2);
    motion.velocity_m_s += sign * top_m_s * (1 - std::cos(rate * ramp_s)) / 2;
    motion.acceleration_m_s2 += sign * top_m_s * rate * std::sin(rate * ramp_s) / 2;
  }
}

}  // namespace

std::int64_t Simulation::stamp_at(double time_s) {
  return kStartNs + std::llround(time_s * 1e9);
}

double Simulation::time_at(std::int64_t stamp_ns) {
  return static_cast<double>(stamp_ns - kStartNs) / 1e9;
}

Simulation::Simulation(World world, const Scenario& scenario)
    : scenario_(scenario),
      scene_(std::move(world.scene)),
      walk_(world.route, scenario.walk, scenario.seed),
      scanner_(scenario.scanner, scenario.seed, scenario.disturbances),
      imu_random_(scenario.seed, Random::Stream::kImu),
      imu_axes_(axes_of(scenario.imu, scenario.seed)),
      calibration_{scenario.imu_from_lidar, scenario.imu.time_offset_s,
                   scenario.imu.gyro_bias_rad_s, scenario.imu.accel_bias_m_s2} {}

std::optional<std::variant<Sweep, ImuSample>> Simulation::next() {
  const std::int64_t end_ns = stamp_at(scenario_.duration_s);
  while (true) {
    const double imu_s = static_cast<double>(imu_samples_) / scenario_.imu.rate_hz;
    const double sweep_s = static_cast<double>(sweeps_) * scanner_.sweep_period_s();
    const std::int64_t sweep_ns = stamp_at(sweep_s);
    const bool sweep_fits = stamp_at(sweep_s + scanner_.sweep_period_s()) <= end_ns;
    if (!sweep_fits || stamp_at(imu_s) <= sweep_ns) {
      if (stamp_at(imu_s) > end_ns) return std::nullopt;
      ++imu_samples_;
      ImuSample sample = sample_imu(imu_s);
      if (imu_s < scenario_.imu.dropout_from_s || imu_s >= scenario_.imu.dropout_to_s)
        return sample;
      continue;
    }

    if (sweeps_++ % scenario_.scanner.keep_every != 0) continue;
    if (sweep_ns < stamp_at(scenario_.scanner.dropout_from_s) ||
        sweep_ns >= stamp_at(scenario_.scanner.dropout_to_s)) {
      return Sweep{sweep_ns, scanner_.scan(scene_, sweep_s, [&](double time_s) {
                     return walk_.pose(walk_time_s(time_s)) * imu_from_lidar_at(time_s);
                   })};
    }
  }
}

BodyState Simulation::imu_state(std::int64_t stamp_ns) const {
  return state_of(Pose(), stamp_ns);
}

BodyState Simulation::lidar_state(std::int64_t stamp_ns) const {
  return state_of(imu_from_lidar_at(time_at(stamp_ns)), stamp_ns);
}

double Simulation::distance_to_surface_m(const Vector3& point) const {
  return std::abs(scene_.signed_distance_m(point));
}

BodyState Simulation::state_of(const Pose& imu_from_frame, std::int64_t stamp_ns) const {
  const Motion imu = motion(time_at(stamp_ns));
  return {stamp_ns, imu.pose * imu_from_frame,
          imu.velocity_m_s +
              imu.pose.rotation * imu.angular_velocity_rad_s.cross(imu_from_frame.translation)};
}

Pose Simulation::imu_from_lidar_at(double time_s) const {
  return scenario_.imu_from_lidar *
         Pose{exp_rotation({scenario_.scanner.motor_rad_s * time_s, 0, 0}), Vector3::Zero()};
}

double Simulation::walk_time_s(double time_s) const {
  return time_s < scenario_.leap.at_s ? time_s : time_s + scenario_.leap.by_s;
}

Motion Simulation::motion(double time_s) const {
  Motion motion = walk_.motion(walk_time_s(time_s));
  add_ride(scenario_.ride, time_s, motion);
  return motion;
}

ImuSample Simulation::sample_imu(double stamped_s) {
  const ImuOptions& imu = scenario_.imu;
  const double root_rate = std::sqrt(imu.rate_hz);
  calibration_.gyro_bias_rad_s += imu_random_.normal_vector(imu.gyro_bias_walk / root_rate);
  calibration_.accel_bias_m_s2 += imu_random_.normal_vector(imu.accel_bias_walk / root_rate);

  const Motion felt = motion(stamped_s * (1 - imu.clock_drift) - imu.time_offset_s);
  const Vector3 specific_force = felt.pose.rotation.conjugate() *
                                 (felt.acceleration_m_s2 + kStandardGravity * Vector3::UnitZ());
  const Vector3 gyro = imu_axes_.gyro * felt.angular_velocity_rad_s + calibration_.gyro_bias_rad_s +
                       imu_random_.normal_vector(imu.gyro_noise * root_rate);
  return {stamp_at(stamped_s), gyro.cwiseMax(-imu.gyro_range_rad_s).cwiseMin(imu.gyro_range_rad_s),
          imu_axes_.accel * specific_force + calibration_.accel_bias_m_s2 +
              imu_random_.normal_vector(imu.accel_noise * root_rate)};
}

}  // namespace lissom::simulation
