#pragma once

#include <optional>
#include <vector>

#include "common/tape.hpp"
#include "loops/evidence.hpp"
#include "loops/loop_closure.hpp"
#include "loops/loop_verifier.hpp"
#include "loops/place_search.hpp"
#include "loops/relocalisation_hint.hpp"

namespace lissom::loops {

/// A loop hypothesis that is verified.
struct Proposal {
  LoopClosure::Source source = LoopClosure::Source::kOverlap;
  Verification verification;
};

/// Loop detection. Hypotheses come from overlap with inactive submaps, from place recognition and
/// from relocalisation hints. A verified one waits as a candidate, and gathers evidence as the rig
/// goes on. It is proposed once it is sure and a search has found no rival. It is conservative: a
/// false closure cannot be undone, and the last pass finds a missed one.
class LoopDetector {
 public:
  /// Both outlive this.
  LoopDetector(Atlas& atlas, const ActiveSubmaps& active) : atlas_(atlas), active_(active) {}

  /// Until a hint has relocalised the rig, place recognition leaves the saved map out.
  void set_hints(std::vector<RelocalisationHint> hints) { hints_ = std::move(hints); }
  [[nodiscard]] bool has_hints() const { return !hints_.empty(); }
  /// Call after each update. Most of the work is done at a new trajectory anchor.
  std::optional<Proposal> detect(bool is_new_anchor);
  /// Tries all active submaps for a local closure, to cover the travel while a graph was solved.
  std::optional<Proposal> detect_in_all_active();
  /// Proposes local closures only.
  std::optional<Proposal> detect_local();
  /// Drops the search and the candidates. Call when submaps have moved, or all were deactivated.
  void reset();
  /// A search and the candidates are left behind, and are found again.
  void transfer(Tape& tape) { tape(hints_, next_hint_s_); }

 private:
  /// A verified hypothesis that is not yet sure, or has a rival.
  struct Candidate {
    Proposal proposal;
    Evidence evidence;
    /// The progress of the search for a rival.
    enum class Search : std::uint8_t { kNone, kBegun, kDone } search = Search::kNone;
    double verified_m = 0;  ///< Where it last was, along the trajectory.
  };

  std::optional<Proposal> try_hint();
  void end_search();
  std::optional<Proposal> verify_overlaps(LoopVerifier& verifier);
  void begin_search(LoopVerifier& verifier);
  void continue_search();
  void add_candidate(const Proposal& proposal);
  void reverify_candidates(LoopVerifier& verifier);
  [[nodiscard]] bool is_same(const LoopHypothesis& first, const LoopHypothesis& second) const;
  /// The candidate that is sure, and outweighs all that a search has found. Null if there is none.
  [[nodiscard]] const Candidate* winner() const;

  Atlas& atlas_;
  const ActiveSubmaps& active_;
  std::optional<PlaceSearch> search_;
  std::vector<LoopHypothesis> hypotheses_;  ///< Yet to be verified; the best last.
  std::vector<Candidate> candidates_;
  /// Hypotheses whose search took so long that the rig has moved on. They narrow a follow-up
  /// search.
  std::vector<LoopHypothesis> stale_;
  bool is_follow_up_ = false;  ///< Of the search that is running.
  std::vector<RelocalisationHint> hints_;
  double next_hint_s_ = 0;
  int anchors_until_search_ = 0;
  std::size_t searches_ = 0;
  double searched_m_ = 0;  ///< Where the last search began.
  double crowded_until_m_ = 0;
};

}  // namespace lissom::loops
