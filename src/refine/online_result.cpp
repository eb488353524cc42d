#include "refine/online_result.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <nlohmann/json.hpp>

#include "adjustment/intrinsics_belief.hpp"
#include "common/error.hpp"
#include "output/lidars_json.hpp"
#include "output/report.hpp"
#include "recording/io/tum_file.hpp"
#include "recording/io/words.hpp"
#include "recording/stamps.hpp"
#include "refine/legacy_record.hpp"
#include "run/rig_record.hpp"

namespace lissom::refine {
namespace {

namespace fs = std::filesystem;

/// A pose stands for the instants this near it.
constexpr std::int64_t kSameInstantNs = 1'000'000;
/// Tracking never leaves more between two poses, unless the LiDAR pauses.
constexpr std::int64_t kMaxPoseGapNs = 260'000'000;
/// A restart may be reported this much late, as a double holds a stamp only roughly.
constexpr std::int64_t kRoundingNs = 10'000;

[[noreturn]] void refuse_file(const std::string& place, std::string_view cause) {
  throw Error(
      fmt::format("{}: {}. RESULT must be a folder as `lissom run` wrote it.", place, cause));
}

fs::path needed_file(const fs::path& folder, const char* name) {
  std::error_code ignored;
  if (!fs::is_regular_file(folder / name, ignored)) {
    refuse_file((folder / name).string(), "there is no such file");
  }
  return folder / name;
}

TrackingRecord legacy_record_in(const fs::path& folder, const OnlineResult& result) {
  const std::vector<BodyState> odometry = read_tum(needed_file(folder, "odometry.tum"));
  if (!std::ranges::equal(result.trajectory, odometry, {}, &BodyState::stamp_ns,
                          &BodyState::stamp_ns)) {
    refuse_file((folder / "odometry.tum").string(), "its times are not those of trajectory.tum");
  }
  return infer_legacy_record(result.warnings, result.trajectory, odometry);
}

void read_report(const fs::path& folder, OnlineResult& result) {
  const fs::path file = needed_file(folder, "report.json");
  using Three = std::array<double, 3>;
  try {
    const auto report = nlohmann::json::parse(std::ifstream(file));
    const nlohmann::json& calibration = report.at("calibration");
    const std::optional<Pose> extrinsics = pose_from_numbers(calibration.at("lidar_pose_in_imu"));
    if (!extrinsics) refuse_file(file.string(), "lidar_pose_in_imu is not a pose");
    result.used_imu = report.at("body_frame") == "imu";
    if (!result.used_imu && report.at("body_frame") != "lidar") {
      refuse_file(file.string(), R"(body_frame is neither "imu" nor "lidar")");
    }
    result.lidars = lidars_in(report);
    result.warnings = report.at("warnings");
    const auto findings = read_findings(file);
    if (!findings) refuse_file(file.string(), "its findings are not whole");
    result.findings = *findings;
    if (report.contains("accuracy"))
      result.accuracy = Accuracy{report["accuracy"].at("trajectory_m")};
    result.tracking = report.contains("tracking") ? tracking_from(report["tracking"])
                                                  : legacy_record_in(folder, result);
    if (!std::ranges::is_sorted(result.tracking.restarts_ns))
      refuse_file(file.string(), "its restarts run backwards");
    if (!result.used_imu) return;
    result.calibration = {*extrinsics, calibration.at("imu_lag_s"),
                          Vector3(calibration.at("gyro_bias").get<Three>().data()),
                          Vector3(calibration.at("accel_bias").get<Three>().data()),
                          calibration.value("imu_lag_drift", 0.0)};
  } catch (const nlohmann::json::exception& error) {
    refuse_file(file.string(), fmt::format("it is not a whole report ({})", error.what()));
  }
}

bool restarts_after(const OnlineResult& result, std::size_t index) {
  // A session that takes over at the instant that another ends, in the same map, continues it.
  const std::int64_t step_ns =
      result.trajectory[index + 1].stamp_ns - result.trajectory[index].stamp_ns;
  if (result.tracking.pieces == 1 && step_ns <= kSameInstantNs) return false;
  const std::vector<std::int64_t>& restarts_ns = result.tracking.restarts_ns;
  const auto next =
      std::ranges::upper_bound(restarts_ns, result.trajectory[index].stamp_ns + kRoundingNs);
  return next != restarts_ns.end() && *next <= result.trajectory[index + 1].stamp_ns + kRoundingNs;
}

std::size_t first_from(const std::vector<BodyState>& states, std::int64_t stamp_ns) {
  return std::ranges::lower_bound(states, stamp_ns, {}, &BodyState::stamp_ns) - states.begin();
}

}  // namespace

OnlineResult OnlineResult::read(const fs::path& folder) {
  OnlineResult result;
  result.trajectory = read_tum(needed_file(folder, "trajectory.tum"));
  read_report(folder, result);
  result.intrinsics = intrinsics_in(folder);
  return result;
}

SolvedTrajectory OnlineResult::as_solution() const {
  const InertialState inertial{calibration.gyro_bias_rad_s,
                               calibration.accel_bias_m_s2,
                               Quaternion::Identity(),
                               calibration.imu_lag_s,
                               calibration.imu_from_lidar.inverse(),
                               calibration.imu_lag_drift,
                               0,
                               adjustment::imu_scales_of(intrinsics.value_or(Intrinsics()))};
  const auto motion_over = [this, inertial](const Slice& slice,
                                            std::int64_t origin_ns) -> std::optional<SolvedMotion> {
    const std::int64_t begin_ns = origin_ns + nanoseconds_of(slice.begin_s);
    const std::int64_t end_ns = origin_ns + nanoseconds_of(slice.end_s);
    const std::optional<Knot> begin = knot_at(begin_ns);
    const std::optional<Knot> end = knot_at(end_ns);
    const bool is_spanned = begin && end && is_unbroken(begin_ns, end_ns);
    // A sweep of one instant needs no pose before it.
    if (!is_spanned && !(end && slice.is_instant)) return {};
    SolvedMotion motion{is_spanned ? *begin : *end, *end, inertial, is_spanned};
    motion.begin.time_s = slice.begin_s;
    motion.end.time_s = slice.end_s;
    motion.inertial.epoch_s = seconds_of(trajectory.back().stamp_ns - origin_ns);
    return motion;
  };
  return {used_imu,
          tracking.stamps_at_sweep_end,
          calibration.imu_lag_s,
          trajectory.back().stamp_ns,
          tracking.sweeps_are_instants,
          tracking.rides_ns,
          tracking.imu_axes.value_or(ImuAxes()),
          {},
          motion_over,
          lidars};
}

std::optional<Knot> OnlineResult::knot_at(std::int64_t stamp_ns) const {
  const std::size_t next = first_from(trajectory, stamp_ns - kSameInstantNs);
  if (next == trajectory.size()) return {};
  const bool is_exact = trajectory[next].stamp_ns <= stamp_ns + kSameInstantNs;
  const bool follows = next > 0 && !restarts_after(*this, next - 1);
  const BodyState& before = trajectory[follows ? next - 1 : next];
  const bool leads = !follows && next + 1 < trajectory.size() && !restarts_after(*this, next);
  const BodyState& after = trajectory[leads ? next + 1 : next];
  const std::int64_t step_ns = std::max(after.stamp_ns - before.stamp_ns, kSameInstantNs);
  if (!is_exact && (!follows || step_ns > kMaxPoseGapNs)) return {};

  const Pose body = is_exact
                        ? trajectory[next].world_from_body
                        : interpolate(before.world_from_body, after.world_from_body,
                                      seconds_of(stamp_ns - before.stamp_ns) / seconds_of(step_ns));
  const Vector3 moved = after.world_from_body.translation - before.world_from_body.translation;
  return Knot{0, body * calibration.imu_from_lidar, moved / seconds_of(step_ns)};
}

bool OnlineResult::is_unbroken(std::int64_t from_ns, std::int64_t to_ns) const {
  const std::size_t last = first_from(trajectory, to_ns - kSameInstantNs);
  for (std::size_t i = first_from(trajectory, from_ns - kSameInstantNs);
       i < last && i + 1 < trajectory.size(); ++i) {
    if (restarts_after(*this, i)) return false;
  }
  return true;
}

}  // namespace lissom::refine
