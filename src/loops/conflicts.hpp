#pragma once

#include <cstdint>
#include <vector>

#include "loops/atlas.hpp"

namespace lissom::loops {

/// A stretch of trajectory whose surfaces lie in the free space of another pass, or have that
/// pass's surfaces in their own.
struct Conflict {
  std::int64_t from_ns = 0;
  std::int64_t to_ns = 0;
  double length_m = 0;
  /// The stamps at which the two passes were nearest each other there.
  std::int64_t own_ns = 0;
  std::int64_t other_ns = 0;
  /// Whether the violations are so few that moved furniture could explain them.
  bool may_have_changed = true;
};

/// The submaps before `end` that overlap these, and are not of the pass of the first of them.
std::vector<SubmapId> other_passes_over(const Atlas& atlas, std::span<const SubmapId> ids,
                                        SubmapId end);

/// Tests the finished map against itself, along a trajectory. Each conflict is told once, for the
/// later pass.
std::vector<Conflict> find_conflicts(const Atlas& atlas, const TrajectoryAnchors& anchors);

}  // namespace lissom::loops
