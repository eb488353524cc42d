#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "sensors/body_state.hpp"
#include "tracking/state.hpp"

namespace lissom::refine {

/// What an online run found: the start of a refinement.
struct OnlineResult {
  std::vector<BodyState> trajectory;  ///< In the order of the stamps, and not empty.
  std::vector<BodyState> odometry;    ///< At the same instants.
  bool used_imu = false;
  Calibration calibration;
  std::vector<std::string> warnings;

  /// Throws Error if the folder holds no whole result.
  static OnlineResult read(const std::filesystem::path& folder);

  // A report tells these three things only in its warnings.

  /// Whether the run took each stamp as the end of its sweep.
  [[nodiscard]] bool shifted_sweeps() const;
  [[nodiscard]] bool is_in_pieces() const;
  /// Whether tracking was lost, and did not begin again.
  [[nodiscard]] bool ends_lost() const;

  /// The LiDAR's state, with no time in it. Nothing where the run has no poses.
  [[nodiscard]] std::optional<Knot> knot_at(std::int64_t stamp_ns) const;
  /// False if tracking began anew in between.
  [[nodiscard]] bool is_unbroken(std::int64_t from_ns, std::int64_t to_ns) const;
};

}  // namespace lissom::refine
