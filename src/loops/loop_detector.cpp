#include "loops/loop_detector.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace lissom::loops {
namespace {

using Source = LoopClosure::Source;

/// Place recognition costs more than the overlap check, so it does not start at every anchor.
constexpr int kAnchorsPerSearch = 2;
/// A sure rival that is merely no longer visible may still be the true place, so it is kept until
/// it is rejected, for up to this distance: the length of a long storey.
constexpr double kUnseenRivalInRadii = 40;
/// Each is verified again at every anchor. A place with more counts as ambiguous.
constexpr std::size_t kMaxCandidates = 4;
/// Hints are tried by time, as the rig may be at rest, and not at every update, as each costs an
/// ICP.
constexpr double kHintEveryS = 0.5;

}  // namespace

std::optional<Proposal> LoopDetector::detect(bool is_new_anchor) {
  if (active_.now_s() >= next_hint_s_) {
    if (auto known = try_hint()) return known;
  }
  if (!is_new_anchor) {
    continue_search();
    return {};
  }
  LoopVerifier verifier(atlas_, active_);
  reverify_candidates(verifier);
  if (const Candidate* sure = winner()) return sure->proposal;
  if (auto local = verify_overlaps(verifier)) return local;
  --anchors_until_search_;
  if (search_ || !hypotheses_.empty()) {
    continue_search();
  } else if (anchors_until_search_ <= 0) {
    begin_search(verifier);
  }
  return {};
}

std::optional<Proposal> LoopDetector::try_hint() {
  const auto next =
      std::ranges::upper_bound(hints_, active_.now_s(), {}, &RelocalisationHint::time_s);
  if (next == hints_.begin() || !(next - 1)->hypothesis) return {};
  next_hint_s_ = active_.now_s() + kHintEveryS;
  const LoopHypothesis hypothesis = *(next - 1)->hypothesis;
  const Verification verification =
      LoopVerifier(atlas_, active_).verify(hypothesis, active_.level() + 1);
  if (verification.kind != Verification::Kind::kVerified ||
      !is_same(hypothesis, verification.refined))
    return {};
  hints_.clear();
  return Proposal{Source::kPlace, verification};
}

std::optional<Proposal> LoopDetector::detect_in_all_active() {
  LoopVerifier verifier(atlas_, active_, atlas_.active());
  return verify_overlaps(verifier);
}

std::optional<Proposal> LoopDetector::detect_local() {
  LoopVerifier verifier(atlas_, active_);
  return verify_overlaps(verifier);
}

void LoopDetector::reset() {
  search_.reset();
  hypotheses_.clear();
  stale_.clear();
  candidates_.clear();
  crowded_until_m_ = 0;
}

std::optional<Proposal> LoopDetector::verify_overlaps(LoopVerifier& verifier) {
  const int level = active_.level();
  for (const SubmapId old : verifier.overlapping()) {
    Verification verification = verifier.verify({{}, old}, level + 1);
    if (verification.kind == Verification::Kind::kRejected)
      verification = verifier.verify({{}, old}, level + kCoarseLevels);
    if (verification.kind != Verification::Kind::kVerified) continue;
    if (verification.is_local) return Proposal{Source::kOverlap, verification};
    add_candidate({Source::kOverlap, verification});
  }
  return {};
}

void LoopDetector::begin_search(LoopVerifier& verifier) {
  searched_m_ = active_.travelled_m();
  anchors_until_search_ = kAnchorsPerSearch;
  std::vector<Pose> known;
  for (Candidate& candidate : candidates_) {
    candidate.search = std::max(candidate.search, Candidate::Search::kBegun);
    known.push_back(candidate.proposal.verification.refined.old_from_recent);
  }
  is_follow_up_ = !stale_.empty();
  // A candidate's rival may lie anywhere in the gate.
  const bool is_exhaustive = is_exhaustive_search(searches_++, atlas_.graph) || !known.empty();
  search_ = PlaceSearch::begin(atlas_, active_, verifier, stale_, hints_.empty(), std::move(known),
                               is_exhaustive);
  stale_.clear();
  if (!search_) end_search();
}

void LoopDetector::continue_search() {
  if (search_) {
    const auto hypotheses = search_->advance(atlas_);
    if (!hypotheses) return;
    search_.reset();
    // A hypothesis's rotation is too rough to place submaps that were not among its own.
    const double late_m = active_.travelled_m() - searched_m_;
    if (!is_follow_up_ && !hypotheses->empty() && late_m > kRecentInRadii * active_.radius_m()) {
      stale_ = *hypotheses;
      return;
    }
    hypotheses_.assign(hypotheses->rbegin(), hypotheses->rend());
  } else if (!hypotheses_.empty()) {
    const Verification verification =
        LoopVerifier(atlas_, active_).verify(hypotheses_.back(), active_.level() + kCoarseLevels);
    hypotheses_.pop_back();
    if (verification.kind == Verification::Kind::kVerified)
      add_candidate({Source::kPlace, verification});
  } else {
    return;
  }
  if (hypotheses_.empty()) end_search();
}

void LoopDetector::end_search() {
  for (Candidate& candidate : candidates_) {
    if (candidate.search == Candidate::Search::kBegun) candidate.search = Candidate::Search::kDone;
  }
}

bool LoopDetector::is_same(const LoopHypothesis& first, const LoopHypothesis& second) const {
  const Vector3& centre = atlas_.graph[first.submap].centre;
  const Pose difference = second.old_from_recent * first.old_from_recent.inverse();
  const double apart_m = (difference * centre - centre).norm() +
                         2 * difference.rotation.vec().norm() * active_.radius_m();
  return apart_m < PoseMargin::registered(active_.level(), active_.radius_m()).translation_m;
}

void LoopDetector::add_candidate(const Proposal& proposal) {
  const auto is_known = [&](const Candidate& known) {
    return is_same(known.proposal.verification.refined, proposal.verification.refined);
  };
  if (const auto known = std::ranges::find_if(candidates_, is_known); known != candidates_.end()) {
    if (proposal.source == Source::kOverlap) known->proposal.source = Source::kOverlap;
  } else if (candidates_.size() < kMaxCandidates) {
    candidates_.push_back({proposal, {}, Candidate::Search::kNone, active_.travelled_m()});
    candidates_.back().evidence.add(proposal.verification, kAnchorSpacingInRadii);
    anchors_until_search_ = 0;  // It cannot win before a search for its rivals.
  } else {
    crowded_until_m_ = active_.travelled_m() + kRecentInRadii * active_.radius_m();
  }
}

void LoopDetector::reverify_candidates(LoopVerifier& verifier) {
  const double travelled_m = active_.travelled_m();
  const bool are_rivals = candidates_.size() > 1;
  for (Candidate& candidate : std::exchange(candidates_, {})) {
    const LoopHypothesis& refined = candidate.proposal.verification.refined;
    const Verification verification = verifier.verify(refined, active_.level() + 1);
    if (verification.kind == Verification::Kind::kRejected) continue;
    if (verification.kind == Verification::Kind::kVerified &&
        is_same(refined, verification.refined)) {
      candidate.proposal.verification = verification;
      candidate.evidence.add(verification, kAnchorSpacingInRadii);
      candidate.verified_m = travelled_m;
    }
    const double memory_m =
        active_.radius_m() *
        (are_rivals && candidate.evidence.is_sure() ? kUnseenRivalInRadii : kRecentInRadii);
    if (travelled_m <= candidate.verified_m + memory_m) candidates_.push_back(std::move(candidate));
  }
}

const LoopDetector::Candidate* LoopDetector::winner() const {
  if (active_.travelled_m() < crowded_until_m_) return nullptr;
  const auto wins = [&](const Candidate& candidate) {
    const auto is_beaten = [&](const Candidate& rival) {
      return is_same(rival.proposal.verification.refined,
                     candidate.proposal.verification.refined) ||
             candidate.evidence.outweighs_per_place(rival.evidence);
    };
    return candidate.verified_m == active_.travelled_m() &&
           candidate.search == Candidate::Search::kDone && candidate.evidence.is_sure() &&
           candidate.evidence.has_waited_for_rivals() &&
           std::ranges::all_of(candidates_, is_beaten);
  };
  const auto found = std::ranges::find_if(candidates_, wins);
  return found == candidates_.end() ? nullptr : &*found;
}

}  // namespace lissom::loops
