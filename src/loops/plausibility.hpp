#pragma once

#include <optional>
#include <vector>

#include "loops/atlas.hpp"
#include "loops/lookout.hpp"

namespace lissom::loops {

/// Bounds how far the regions in sight can be off against old ones, by what lies between them.
class Plausibility {
 public:
  /// `fresh` are the regions in sight of late. The atlas and the lookout outlive this.
  Plausibility(const Atlas& atlas, const Lookout& lookout, std::span<const RegionId> fresh);

  /// Two layers that could both be where they are, like two storeys, are far more likely two places
  /// than one. Only those that run through each other get the benefit of the doubt.
  enum class Benefit { kNone, kFull };

  /// Whether drift can have put an old region this far off. `margin_m` and a turn to match are
  /// allowed on top, for a pose that is itself a guess.
  [[nodiscard]] bool allows(const Pose& old_from_fresh, RegionId old, Benefit benefit,
                            double margin_m = 0) const;
  /// The furthest that an old region can be off. Infinite for one of another piece.
  [[nodiscard]] double reach_m(RegionId old, Benefit benefit) const;
  /// Whether a point of the new regions can truly lie in the old one.
  [[nodiscard]] bool may_lie_in(RegionId old, const Vector3& point, Benefit benefit) const;
  /// What blackouts and tunnels on the way to an old region of the same piece may have added.
  [[nodiscard]] double slack_m(RegionId old) const;

 private:
  struct Gap {
    int piece = 0;
    Vector3 lost_at;
    Vector3 resumed_at;
    double reach_m = 0;
    double rise_m = 0;  ///< As tracked, and how wrong that can be.
    double rise_slack_m = 0;
  };
  [[nodiscard]] Matrix3 ellipsoid_m(RegionId old, Benefit benefit) const;
  void find_gaps();
  [[nodiscard]] bool allows_join(const Pose& old_from_fresh, const Node& old,
                                 double margin_m) const;

  const Atlas* atlas_;
  const Lookout* lookout_;
  std::vector<std::optional<Route>> routes_;
  std::vector<Gap> gaps_;  ///< Where the rig left each other piece, and then entered this one.
};

}  // namespace lissom::loops
