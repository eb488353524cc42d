#pragma once

#include <optional>
#include <vector>

#include "loops/loop_closure.hpp"
#include "loops/place_search.hpp"
#include "loops/trial.hpp"

namespace lissom::loops {

/// An alignment that has passed every check but the graph's strain.
struct Proposal {
  LoopClosure::Source source = LoopClosure::Source::kOverlap;
  Verdict verdict;
};

/// Looks for old regions that the rig has come back to. It is slow to believe: a false closure
/// cannot be undone, and a missed one usually offers itself again.
class LoopFinder {
 public:
  /// Both outlive this.
  LoopFinder(Atlas& atlas, const Lookout& lookout) : atlas_(atlas), lookout_(lookout) {}

  /// Call after each sighting. Most of the work is done at a stride.
  std::optional<Proposal> look(bool is_stride);
  /// The rig goes no further, so there will be no second place. With `has_time`, nothing is
  /// waiting, and a whole search is made at once.
  std::optional<Proposal> look_last(bool has_time);
  /// Call when regions have moved, or all have retired.
  void forget();

 private:
  struct Candidate {
    Proposal proposal;
    double since_m = 0;        ///< Along the rig's way.
    bool is_searched = false;  ///< A search has had the chance to find it a rival.
  };

  std::optional<Proposal> look_for_overlap(Trial& trial);
  void begin_search(Trial& trial);
  void carry_on_search();
  void nominate(const Proposal& proposal);
  void review_candidates(Trial& trial);
  [[nodiscard]] bool is_same(const Guess& first, const Guess& second) const;
  /// Whether one candidate is left, with ample evidence and no rival.
  [[nodiscard]] bool has_winner() const;

  Atlas& atlas_;
  const Lookout& lookout_;
  std::optional<PlaceSearch> search_;
  std::vector<Guess> guesses_;  ///< Of the last search, yet to be tried; the best last.
  std::vector<Candidate> candidates_;
  double next_search_m_ = 0;
  double disputed_until_m_ = 0;
};

}  // namespace lissom::loops
