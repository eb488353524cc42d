#pragma once

#include <optional>
#include <vector>

#include "loops/active_submaps.hpp"
#include "loops/atlas.hpp"
#include "loops/drift_gate.hpp"
#include "loops/verification.hpp"

namespace lissom::loops {

/// Geometric verification of loop hypotheses against the recent submaps: ICP, the consistency
/// checks, non-planar features, the drift gate and the user's edits. The atlas must not change
/// while this is in use.
class LoopVerifier {
 public:
  LoopVerifier(const Atlas& atlas, const ActiveSubmaps& active)
      : LoopVerifier(atlas, active, active.recent()) {}
  /// Takes other active submaps as the recent ones.
  LoopVerifier(const Atlas& atlas, const ActiveSubmaps& active, std::vector<SubmapId> recent);

  /// Refines a hypothesis that is within a voxel of `level`, and then makes every check.
  Verification verify(const LoopHypothesis& hypothesis, int level);
  /// The same without the drift gate and the edits.
  Verification verify_surfaces(const LoopHypothesis& hypothesis, int level);
  /// One submap from each covisible group of inactive submaps that the recent ones overlap, in the
  /// same segment.
  [[nodiscard]] std::vector<SubmapId> overlapping() const;
  /// Whether the recent submaps, uncorrected, violate the free space of any of those groups.
  bool has_conflict();

  SubmapSet& recent() { return recent_; }
  const DriftGate& drift_gate();

 private:
  /// The inactive submaps that the recent ones would overlap under this pose.
  [[nodiscard]] std::vector<SubmapId> overlapped(const Pose& old_from_recent) const;
  /// Takes out of `ids` those that are covisible with the first, directly or through others.
  std::vector<SubmapId> take_group(SubmapId first, std::vector<SubmapId>& ids) const;
  [[nodiscard]] SubmapSet group_around(const LoopHypothesis& hypothesis) const;
  [[nodiscard]] int finest_level_for(const LoopHypothesis& hypothesis, const SubmapSet& old) const;
  bool conflicts_at(int level);
  bool is_local(const Verification& verification);

  const Atlas& atlas_;
  const ActiveSubmaps& active_;
  SubmapSet recent_;
  std::optional<DriftGate> drift_gate_;
  std::optional<bool> has_conflict_;
};

}  // namespace lissom::loops
