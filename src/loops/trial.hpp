#pragma once

#include <optional>
#include <vector>

#include "loops/atlas.hpp"
#include "loops/layer_fit.hpp"
#include "loops/lookout.hpp"
#include "loops/plausibility.hpp"

namespace lissom::loops {

/// Tries guesses against the regions in sight of late. Nothing may change while it is in use.
class Trial {
 public:
  Trial(const Atlas& atlas, const Lookout& lookout) : Trial(atlas, lookout, lookout.recent()) {}
  /// Tries other active regions than those.
  Trial(const Atlas& atlas, const Lookout& lookout, std::vector<RegionId> fresh);

  /// Aligns, from a guess that is within a voxel of `level`, and then makes every check.
  Verdict judge(const Guess& guess, int level);
  /// One region from each group of old ones that lie where the new ones are, in the same piece.
  [[nodiscard]] std::vector<RegionId> overlapping() const;
  /// Whether the new regions run through this group as they stand.
  bool clashes_with(RegionId old);

  Layer& fresh() { return fresh_; }
  const Plausibility& plausibility();

 private:
  /// The inactive regions that the new ones would touch.
  [[nodiscard]] std::vector<RegionId> touched(const Pose& old_from_fresh) const;
  /// Takes out of `ids` those that were seen together with the first, directly or by others.
  std::vector<RegionId> take_group(RegionId first, std::vector<RegionId>& ids) const;
  [[nodiscard]] Layer group_round(const Guess& guess) const;
  bool clashes_with(Layer& old);
  bool is_plausible(const Verdict& verdict, Layer& old);

  const Atlas& atlas_;
  const Lookout& lookout_;
  Layer fresh_;
  std::optional<Plausibility> plausibility_;
};

}  // namespace lissom::loops
