#pragma once

#include "archive/saved_map.hpp"
#include "export/job.hpp"
#include "refine/online_result.hpp"

namespace lissom::exports {

/// The index of the recording that --only names. Throws UsageError.
std::size_t recording_named(std::span<const MappedRecording> recordings, const std::string& only);

/// The recording that a map was made from, and the map's poses of it.
class OwnRecording {
 public:
  /// The map outlives it. Throws Error if the recording cannot be opened.
  OwnRecording(const SavedMap& map, Job& job);

  /// Reads it through, once. The slices are calibrated, but for the slant. Throws Error if it
  /// breaks off, or has no poses.
  void replay(const std::string& stage, Replay::Outputs outputs);
  /// Of the replay, from its first output on.
  [[nodiscard]] std::int64_t stamp_at(double time_s) const {
    return replay_->origin_ns() + std::llround(1e9 * time_s);
  }
  [[nodiscard]] double time_at(std::int64_t stamp_ns) const {
    return 1e-9 * static_cast<double>(stamp_ns - replay_->origin_ns());
  }

  /// Counts returns that were looked for in the map. Throws Error once too few have been found.
  void check_fit(std::size_t looked_for, std::size_t found);

 private:
  void choose_poses();
  [[noreturn]] void refuse(const std::string& cause) const;
  void judge_fit() const;

  const SavedMap& map_;
  Job& job_;
  Recording recording_;
  refine::OnlineResult result_;
  std::optional<Replay> replay_;
  std::size_t looked_for_ = 0;
  std::size_t found_ = 0;
};

}  // namespace lissom::exports
