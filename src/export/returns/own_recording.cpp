#include "export/returns/own_recording.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/durations.hpp"
#include "common/error.hpp"
#include "mapper/screening/intensity_response.hpp"
#include "output/replacement.hpp"
#include "recording/io/words.hpp"

namespace lissom::exports {

std::size_t recording_named(std::span<const MappedRecording> recordings, const std::string& only) {
  std::vector<std::size_t> named;
  std::string listing;
  for (std::size_t i = 0; i < recordings.size(); ++i) {
    if (only == recordings[i].name) named.push_back(i);
    listing += fmt::format("{}{} {}", i == 0 ? "" : ", ", i + 1, recordings[i].name);
  }
  if (const auto number = number_in<std::size_t>(only); number && *number - 1 < recordings.size())
    named = {*number - 1};
  if (named.size() == 1) return named.front();
  throw UsageError(
      fmt::format("{} names {} of the map's recordings. Give the number of one with --only: {}.",
                  only, named.empty() ? "none" : "several", trimmed(listing)));
}

OwnRecording::OwnRecording(const SavedMap& map, Job& job)
    : map_(map), job_(job), recording_(job.options.recording.inputs, job.settings) {
  const SavedMapSummary& summary = map.summary();
  // The result folder knows more of how its recording was read.
  const std::filesystem::path folder = map.path().parent_path();
  if (summary.recordings.size() == 1 && is_taken(folder / "report.json") &&
      is_taken(folder / "trajectory.tum")) {
    result_ = refine::OnlineResult::read(folder);
    const std::vector<BodyState> own = map.trajectory();
    if (!std::ranges::equal(own, result_.trajectory, {}, &BodyState::stamp_ns,
                            &BodyState::stamp_ns))
      result_ = {};
  }
  if (result_.trajectory.empty()) choose_poses();
  if (!result_.intrinsics) result_.intrinsics = job.settings.calibration.intrinsics;
}

void OwnRecording::choose_poses() {
  const SavedMapSummary& summary = map_.summary();
  const std::filesystem::path input =
      std::filesystem::absolute(job_.options.recording.inputs.front()).lexically_normal();
  const std::string name = (input.has_filename() ? input : input.parent_path()).filename().string();
  const std::string& only = job_.options.only;
  const std::size_t index = summary.recordings.size() == 1 && only.empty()
                                ? 0
                                : recording_named(summary.recordings, only.empty() ? name : only);
  result_.trajectory = map_.trajectory();
  std::erase_if(result_.trajectory,
                [&](const BodyState& state) { return state.recording != index; });
  if (result_.trajectory.empty()) refuse("the map has no poses of its own for it");
  result_.used_imu = summary.used_imu;
  if (summary.used_imu) result_.calibration = summary.calibration;
  result_.tracking.stamps_at_sweep_end = summary.recordings[index].stamps_at_sweep_end;
  if (!job_.options.recording.config) {
    job_.options.on_warning(
        "The scanner's own calibration is not applied, as the map lacks the result folder of this "
        "recording's run. "
        "Give its calibration.toml with --config.");
  }
}

void OwnRecording::refuse(const std::string& cause) const {
  throw Error(
      fmt::format("{} is not the recording of {}: {}. Give the one that was mapped, and the "
                  "settings that it had.",
                  job_.options.recording.inputs.front().string(), map_.path().string(), cause));
}

void OwnRecording::judge_fit() const {
  /// Traffic and smoke take less, and the ground alone, which fits any drive, gives less.
  constexpr double kLeastShare = 0.6;
  const double share = static_cast<double>(found_) / static_cast<double>(looked_for_);
  if (share < kLeastShare)
    refuse(fmt::format("only {:.0f} % of its returns lie on the map's surfaces", 100 * share));
}

void OwnRecording::check_fit(std::size_t looked_for, std::size_t found) {
  constexpr std::size_t kTellingReturns = 20'000'000;
  looked_for_ += looked_for;
  found_ += found;
  if (looked_for_ > kTellingReturns) judge_fit();
}

void OwnRecording::replay(const std::string& stage, Replay::Outputs outputs) {
  constexpr double kSteps = 1000;
  constexpr double kNotableGapS = 0.5;
  SolvedTrajectory solution = result_.as_solution();
  solution.intrinsics = LidarIntrinsics(*result_.intrinsics);
  const screening::IntensityResponse intensities(*result_.intrinsics, false);
  double placed_s = 0;
  outputs.interval = [&, pass_on = outputs.interval](ReplayedInterval replayed) {
    Slice& slice = replayed.interval.slice;
    placed_s += slice.end_s - slice.begin_s;
    intensities.correct(slice.returns);
    pass_on(std::move(replayed));
  };
  replay_.emplace(recording_, job_.settings, std::move(solution), std::move(outputs));
  job_.begin(stage, static_cast<std::size_t>(kSteps));
  for (std::size_t done = 0; replay_->step();) {
    const auto now = std::max(done, static_cast<std::size_t>(kSteps * recording_.progress()));
    job_.advance(now - std::exchange(done, now));
  }
  if (replay_->read_failure()) throw Error(*replay_->read_failure());
  if (looked_for_ == 0) refuse("the map has no pose for any of its sweeps");
  judge_fit();
  const double mapped_s = 1e-9 * static_cast<double>(result_.trajectory.back().stamp_ns -
                                                     result_.trajectory.front().stamp_ns);
  if (mapped_s - placed_s > kNotableGapS) {
    job_.options.on_warning(
        fmt::format("Of the {} that the map covers, {} had no returns with poses.",
                    duration_in_words(mapped_s), duration_in_words(mapped_s - placed_s)));
  }
}

}  // namespace lissom::exports
