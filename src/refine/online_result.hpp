#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "mapper/mapper.hpp"
#include "replay/replay.hpp"

namespace lissom::refine {

/// What an online run found: the start of a refinement.
struct OnlineResult {
  std::vector<BodyState> trajectory;  ///< In the order of the stamps, and not empty.
  bool used_imu = false;
  Calibration calibration;
  std::optional<Intrinsics> intrinsics;  ///< Older results have none.
  std::vector<LidarCalibration> lidars;
  TrackingRecord tracking;
  std::vector<std::string> warnings;
  std::vector<ResultFinding> findings;
  std::optional<Accuracy> accuracy;

  /// Throws Error if the folder holds no whole result.
  static OnlineResult read(const std::filesystem::path& folder);

  /// For a replay. It refers to this result.
  [[nodiscard]] SolvedTrajectory as_solution() const;

  /// The LiDAR's state, with no time in it. Nothing where the run has no poses.
  [[nodiscard]] std::optional<Knot> knot_at(std::int64_t stamp_ns) const;
  /// False if tracking began anew in between.
  [[nodiscard]] bool is_unbroken(std::int64_t from_ns, std::int64_t to_ns) const;
};

}  // namespace lissom::refine
