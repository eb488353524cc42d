#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "mapper/checkpointer.hpp"
#include "run/job.hpp"
#include "run/run.hpp"

namespace lissom {

constexpr const char* kMapCheckpoint = "checkpoint.lissom";
constexpr const char* kTrajectoryCheckpoint = "checkpoint.tum";

/// When a run writes its checkpoint, and whether it goes on from an earlier one (docs/usage.md).
class RunCheckpoints {
 public:
  /// Throws UsageError if the run is to resume from one that was made with other settings.
  RunCheckpoints(const RunRequest& request, const Job& job, RunWatcher& watcher);

  /// Whether --resume may replace what the folder holds: the run that was stopped would have.
  static bool is_of_a_stopped_run(const std::filesystem::path& folder);
  /// Whether its result is what an interrupted run saved.
  static bool holds_only_a_part(const std::filesystem::path& folder);

  [[nodiscard]] bool resumes() const { return resumes_; }
  [[nodiscard]] std::unique_ptr<Mapper> make_mapper(const Rig& rig) const;
  /// The next mapper begins at the recording's start. Call it while the last still lives.
  void start_again();

  /// Call between measurements, at places that depend only on the recording.
  void keep_up(Mapper& mapper, double share, double recorded_s);
  /// Once the mapper has finished. Returns the time that they took from it.
  double finish();
  /// For when a whole result has been saved.
  void remove() const;

 private:
  const RunRequest& request_;
  const Job& job_;
  RunWatcher& watcher_;
  std::filesystem::path file_;
  std::string purpose_;
  bool is_localising_;
  bool resumes_ = false;
  bool is_ours_ = true;  ///< One that `lissom live` has left cannot be made again.
  double offered_s_ = 0;
  double poses_s_ = 0;  ///< Spent on a checkpoint of poses alone.
  std::optional<Checkpointer> checkpointer_;
};

}  // namespace lissom
