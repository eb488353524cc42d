#include "export/poses.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/error.hpp"
#include "export/request.hpp"
#include "export/returns/own_recording.hpp"
#include "output/replacement.hpp"
#include "output/report.hpp"
#include "output/trajectory_files.hpp"
#include "recording/io/tum_file.hpp"
#include "recording/io/words.hpp"

namespace lissom::exports {
namespace {

Pose body_from_frame(const std::string& name, const SolvedPoses& poses,
                     const std::optional<Recording>& recording) {
  std::vector<RigFrame> frames{{"lidar", {}}, {"imu", {}, true}};
  const std::vector<RigFrame> more =
      recording ? recording->frames() : read_frames(poses.folder / "report.json");
  frames.insert(frames.end(), more.begin(), more.end());
  const auto frame = std::ranges::find(frames, trimmed(name, "/"),
                                       [](const RigFrame& one) { return trimmed(one.name, "/"); });
  if (frame == frames.end()) {
    std::vector<std::string> names(frames.size());
    std::ranges::transform(frames, names.begin(), &RigFrame::name);
    throw UsageError(
        fmt::format("--body {} is not known to be rigid with the LiDAR. These are: {}.{}", name,
                    joined(names), recording ? "" : " With --recording there may be more."));
  }
  if (!frame->is_on_imu) return poses.imu_from_lidar.value_or(Pose()) * frame->sensor_from_frame;
  if (poses.imu_from_lidar) return frame->sensor_from_frame;
  if (recording && recording->rig().imu_from_lidar)
    return recording->rig().imu_from_lidar->inverse() * frame->sensor_from_frame;
  throw UsageError(fmt::format(
      "--body {} needs the IMU's mounting, and the map was made without an IMU.", name));
}

/// A scan that has no pose takes the nearest, so that the lines still count as the scans do.
std::vector<BodyState> at_each_scan(const std::vector<BodyState>& states, bool stamps_at_sweep_end,
                                    Recording& recording, Job& job) {
  constexpr std::int64_t kFarFromAPoseNs = 260'000'000;
  constexpr std::size_t kSteps = 1000;
  const std::int64_t late_ns =
      stamps_at_sweep_end ? std::llround(1e9 * recording.rig().sweep_doubt_s) : 0;
  std::vector<BodyState> chosen;
  std::size_t unposed = 0;
  std::size_t done = 0;
  job.begin("Reading", kSteps);
  while (const std::optional<Measurement> measurement = recording.next()) {
    const auto now = std::max(done, static_cast<std::size_t>(kSteps * recording.progress()));
    job.advance(now - std::exchange(done, now));
    const Sweep* sweep = std::get_if<Sweep>(&*measurement);
    if (sweep == nullptr) continue;
    const std::int64_t stamp_ns = sweep->stamp_ns - late_ns;
    const auto next = std::ranges::lower_bound(states, stamp_ns, {}, &BodyState::stamp_ns);
    const BodyState& before = next == states.begin() ? *next : *(next - 1);
    const BodyState& after = next == states.end() ? before : *next;
    double share = static_cast<double>(stamp_ns - before.stamp_ns) /
                   static_cast<double>(std::max<std::int64_t>(after.stamp_ns - before.stamp_ns, 1));
    if (std::min(std::abs(stamp_ns - before.stamp_ns), std::abs(after.stamp_ns - stamp_ns)) >
        kFarFromAPoseNs) {
      ++unposed;
      share = std::round(share);
    }
    chosen.push_back({stamp_ns, interpolate(before.world_from_body, after.world_from_body,
                                            std::clamp(share, 0.0, 1.0))});
  }
  if (unposed == chosen.size())
    throw Error(job.options.recording.inputs.front().string() +
                " is not the map's own recording: none of its scans has a pose.");
  if (unposed > 0)
    job.options.on_warning(fmt::format("{} of {} scans have no pose, and were given the nearest.",
                                       unposed, chosen.size()));
  return chosen;
}

}  // namespace

SolvedPoses::SolvedPoses(const SavedMap& map)
    : folder(map.path().parent_path()),
      states(map.trajectory()),
      recordings(map.summary().recordings) {
  if (map.summary().used_imu) imu_from_lidar = map.summary().calibration.imu_from_lidar;
}

SolvedPoses::SolvedPoses(const std::filesystem::path& result)
    : folder(result), states(read_tum(result / "trajectory.tum")), recordings(1) {
  if (!states.empty()) recordings[0].start_ns = states.front().stamp_ns;
  if (!is_taken(result / "report.json")) return;
  const refine::OnlineResult online = refine::OnlineResult::read(result);
  recordings[0].stamps_at_sweep_end = online.tracking.stamps_at_sweep_end;
  if (online.used_imu) imu_from_lidar = online.calibration.imu_from_lidar;
}

void write_poses(SolvedPoses poses, const Frame& frame, Job& job) {
  const ExportOptions& options = job.options;
  PendingFile pending(job.output, options.overwrite);
  std::vector<BodyState>& states = poses.states;
  std::size_t own = 0;
  if (!options.only.empty()) {
    own = recording_named(poses.recordings, options.only);
    std::erase_if(states, [&](const BodyState& state) { return state.recording != own; });
    if (states.empty())
      throw Error(fmt::format("Recording {} has no poses of its own: another holds the same walk.",
                              options.only));
  }
  std::optional<Recording> recording;
  if (!options.recording.inputs.empty()) recording.emplace(options.recording.inputs, job.settings);
  const Pose offset =
      options.body.empty() ? Pose() : body_from_frame(options.body, poses, recording);
  if (options.per_scan && !states.empty())
    states = at_each_scan(states, poses.recordings[own].stamps_at_sweep_end, *recording, job);
  if (std::erase_if(states,
                    [&](const BodyState& state) {
                      const double time_s = poses.recordings[own].seconds_at(state.stamp_ns);
                      return time_s < options.from_s.value_or(-HUGE_VAL) ||
                             time_s > options.to_s.value_or(HUGE_VAL);
                    }) > 0 &&
      states.empty())
    throw UsageError("No pose lies between --from and --to.");
  for (BodyState& state : states) {
    Pose& pose = state.world_from_body;
    if (!options.body.empty()) pose = pose * offset;
    pose = frame(pose);
    pose.translation = frame.in_own_units(pose.translation);
  }
  OutputFile& file = pending.file();
  if (ending_of(job.output) == ".txt") {
    write_kitti_poses(file, states);
  } else {
    if (!frame.title().empty()) file.write(fmt::format("# crs {}\n", frame.title()));
    frame.is_angular() ? write_tum_to(11, file, states) : write_tum(file, states);
  }
  pending.commit();
}

}  // namespace lissom::exports
