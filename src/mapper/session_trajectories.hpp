#pragma once

#include <memory>
#include <vector>

#include "loops/apart.hpp"
#include "loops/saved_atlas.hpp"
#include "mapper/loaded_map.hpp"
#include "mapper/trajectory_log.hpp"

namespace lissom {

/// The poses of all the recordings in a map, in the order of their stamps. Its views last while
/// all that it refers to stays as it is.
struct SessionTrajectories {
  const TrajectoryLog& log;  ///< Of the recording that is being mapped.
  std::int64_t origin_ns = 0;
  std::span<const LoadedMap> loaded;
  const loops::TrajectoryAnchors& anchors;
  const loops::TrajectoryAnchors& saved_anchors;
  Pose world_from_map;
  std::span<const MappedRecording> recordings;  ///< That of `log` is the last.

  [[nodiscard]] StateView trajectory() const;
  /// The odometry of each recording, or saved map, begins where its trajectory does.
  [[nodiscard]] StateView odometry() const;
  /// Recordings whose poses share some time.
  struct Overlap {
    std::uint32_t first = 0;
    std::uint32_t second = 0;
    loops::StampSpan span;
    /// They are in one place all that time. Only the first's poses are then given.
    bool is_one_walk = false;
  };
  [[nodiscard]] std::vector<Overlap> overlaps() const;
  /// When tracking began anew in any of them, in order. The very first start is left out.
  [[nodiscard]] std::vector<std::int64_t> restarts_ns() const;
  /// The anchors of them all, with their times counted from `first_ns`.
  [[nodiscard]] loops::TrajectoryAnchors all_anchors(std::int64_t first_ns) const;

 private:
  [[nodiscard]] StateView own(const StateView& states) const;
  [[nodiscard]] StateView once(StateView states) const;
  /// For each saved map, after the log's.
  [[nodiscard]] std::vector<StateView> deformed() const;
};

/// The states for which `is_kept` holds.
StateView filtered(const StateView& states, const std::function<bool(const BodyState&)>& is_kept);

}  // namespace lissom
