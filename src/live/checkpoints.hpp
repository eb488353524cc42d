#pragma once

#include <filesystem>
#include <future>
#include <optional>

#include "common/stopwatch.hpp"
#include "live/notices.hpp"

namespace lissom {
class Mapper;
}  // namespace lissom

namespace lissom::live {

/// The file that has the map of a live run so far.
std::filesystem::path checkpoint_in(const std::filesystem::path& folder);

/// Keeps on the disk what a power cut must not take: the map, or without one the trajectory.
/// Writing goes on beside tracking, and a checkpoint gives way only to a whole one.
class Checkpoints {
 public:
  /// Throws UsageError if the folder has an earlier run's, and `overwrite` is false.
  Checkpoints(std::filesystem::path folder, double interval_s, bool is_viewed, bool overwrite);

  /// Call it often. A failure to write is told, and the mapping goes on. While `is_wanted`, they
  /// come as often as for the viewer. Returns the map's file when there is a new one.
  std::optional<std::filesystem::path> keep_up(Mapper& mapper, Notices& notices,
                                               bool is_wanted = false);
  /// For when the result has been saved.
  void remove();

 private:
  [[nodiscard]] double pause_s(bool is_wanted) const;

  std::filesystem::path folder_;
  std::filesystem::path own_;  ///< Empty until this run has begun one.
  double interval_s_;
  bool is_viewed_;
  Stopwatch since_begun_;
  double writing_s_ = 0;  ///< What the last one took.
  bool has_failed_ = false;
  std::future<void> written_;
};

}  // namespace lissom::live
