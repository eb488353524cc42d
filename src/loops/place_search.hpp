#pragma once

#include <optional>
#include <vector>

#include "loops/place_votes.hpp"
#include "loops/trial.hpp"

namespace lissom::loops {

/// Looks for the place in sight among the old regions, a few of them at a time, so that no step
/// takes longer in a large map. No region may move while it lasts.
class PlaceSearch {
 public:
  /// The level of the sparse map whose keypoints are compared.
  static int level_for(const Lookout& lookout) { return lookout.level() + 1; }

  /// Nothing when no old region can be off by more than the overlap ICP reaches. With
  /// `hints`, only the regions round the places where those put the rig are searched. Without
  /// `with_saved`, a saved map that the rig is not yet in is left out.
  static std::optional<PlaceSearch> begin(const Atlas& atlas, const Lookout& lookout, Trial& trial,
                                          Plausibility::Benefit benefit,
                                          std::span<const Guess> hints, bool with_saved);
  /// The guesses, once all regions have had their turn.
  std::optional<std::vector<Guess>> advance(Atlas& atlas);

 private:
  PlaceSearch(PlaceVotes votes, std::vector<RegionId> waiting, Plausibility plausibility,
              Plausibility::Benefit benefit)
      : votes_(std::move(votes)),
        waiting_(std::move(waiting)),
        plausibility_(std::move(plausibility)),
        benefit_(benefit) {}

  PlaceVotes votes_;
  std::vector<RegionId> waiting_;
  Plausibility plausibility_;
  Plausibility::Benefit benefit_;
};

}  // namespace lissom::loops
