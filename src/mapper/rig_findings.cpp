#include "mapper/rig_findings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Given extrinsics that the motion moves by less were as good as drawings are.
constexpr double kWrongExtrinsicsDeg = 3;
constexpr double kWrongExtrinsicsM = 0.15;
/// Over a short recording, the estimate of a steady clock wanders by less.
constexpr double kNotableClockDrift = 3e-4;

void tell_contradiction(const ExtrinsicsCheck::Disagreement& seen, double offset_s,
                        Remarks& remarks) {
  const double from_s = std::max(0.0, seen.from_s + offset_s);
  remarks.add(
      Fault::kImuContradicts,
      fmt::format(
          "The IMU was not used: it does not move with the LiDAR, in any mounting. From {:.1f} "
          "to {:.1f} s the LiDAR turned at {:.0f} degrees a second, and the IMU at {:.0f}.",
          from_s, seen.to_s + offset_s, degrees(seen.lidar_rad_s), degrees(seen.imu_rad_s)),
      from_s, seen.to_s + offset_s);
}

/// "the gyroscope's z and the accelerometer's z".
std::string mended_in_words(const ImuAxes& axes) {
  std::vector<std::string> parts;
  for (const auto& [sensor, mending] :
       {std::pair("gyroscope", axes.gyro), {"accelerometer", axes.accel}}) {
    std::string names;
    for (int axis = 0; axis < 3; ++axis) {
      if (mending(axis, axis) < 0.5) names += static_cast<char>('x' + axis);
    }
    if (!names.empty()) parts.push_back(fmt::format("the {}'s {}", sensor, fmt::join(names, ", ")));
  }
  return fmt::format("{}", fmt::join(parts, " and "));
}

void tell_mounting(const ExtrinsicsCheck& check, const Pose& found, Remarks& remarks) {
  const std::string setting =
      fmt::format("lidar.pose_in_imu = [{:.3f}, {:.5f}]", fmt::join(found.translation, ", "),
                  fmt::join(found.rotation.coeffs(), ", "));
  if (!check.given()) {
    remarks.notes.push_back(
        fmt::format("The LiDAR's mounting is not given. The motion shows {}.", setting));
    return;
  }
  const double off_deg = degrees(check.given()->rotation.angularDistance(found.rotation));
  const double off_m = (check.given()->translation - found.translation).norm();
  if (off_deg >= kWrongExtrinsicsDeg || off_m >= kWrongExtrinsicsM) {
    remarks.add(
        Fault::kMountingMended,
        fmt::format(
            "The LiDAR's given mounting is {:.2f} m and {:.0f} degrees off. The motion shows {}.",
            off_m, off_deg, setting));
  } else if (check.is_unconfirmed_guess()) {
    remarks.add(Fault::kMountingUnconfirmed,
                "The LiDAR's mounting is a guess that the motion did not confirm.");
  }
}

void tell_clocks(const Calibration& found, bool stamps_mark_ends, Remarks& remarks) {
  if (stamps_mark_ends) {
    remarks.add(Fault::kClockMended,
                "The IMU shows that each stamp marks its sweep's end, and it was taken so.");
  }
  if (std::abs(found.imu_lag_s) > kMaxUsualTimeOffsetS) {
    remarks.add(
        Fault::kClockMended,
        fmt::format("The motion shows that the IMU's clock is {:.3f} s {} the LiDAR's.",
                    std::abs(found.imu_lag_s), found.imu_lag_s > 0 ? "ahead of" : "behind"));
  }
  if (std::abs(found.imu_lag_drift) > kNotableClockDrift) {
    remarks.notes.push_back(fmt::format(
        "The IMU's clock {} {:.1f} ms a second on the LiDAR's, which was followed.",
        found.imu_lag_drift > 0 ? "gains" : "loses", 1e3 * std::abs(found.imu_lag_drift)));
  }
}

void tell_imu(const ExtrinsicsCheck& check, const TrajectoryLog& log, double offset_s,
              Remarks& remarks) {
  if (check.outcome() == ExtrinsicsCheck::Outcome::kContradicted) {
    tell_contradiction(check.disagreement(), offset_s, remarks);
  } else if (!log.used_imu()) {
    remarks.add(Fault::kImuUnused,
                check.given()
                    ? "The IMU gave no samples when the sweeps began, and was not used."
                    : "The IMU was not used: the LiDAR's mounting is not given, and the motion "
                      "did not show it. Set lidar.pose_in_imu.");
  } else {
    if (check.mended_axes()) {
      remarks.add(
          Fault::kImuLeftHanded,
          fmt::format("The IMU's axes are left-handed, or one of its sensors has the wrong sign. "
                      "It was mended by negating {}.",
                      mended_in_words(*check.mended_axes())));
    }
    tell_mounting(check, log.calibration().imu_from_lidar, remarks);
    tell_clocks(log.calibration(), check.stamp_correction_s() != 0, remarks);
  }
}

}  // namespace

Remarks rig_findings(const LocalMapping& local_mapping, const TrajectoryLog& log, double offset_s) {
  Remarks remarks;
  if (local_mapping.extrinsics()) tell_imu(*local_mapping.extrinsics(), log, offset_s, remarks);
  if (local_mapping.instant_from_s()) {
    remarks.add(
        Fault::kAlreadyDeskewed,
        "The sweeps are sharper without their points' times, so each was taken as one instant. "
        "They are already deskewed, or come from a simulator.");
  }
  if (const std::size_t count = local_mapping.lines_before_imu(); count > 0) {
    remarks.add(Fault::kDroppedData,
                fmt::format("Skipped scan lines from before the IMU began: {}", count));
  }
  if (const std::size_t count = local_mapping.overlapping_returns(); count > 0) {
    remarks.add(Fault::kDroppedData,
                fmt::format("Dropped returns whose times overlap the sweep before: {}", count));
  }
  return remarks;
}

}  // namespace lissom
