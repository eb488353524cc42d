#include "loops/loop_finder.hpp"

#include <algorithm>

namespace lissom::loops {
namespace {

using Source = LoopClosure::Source;

/// An overlap that is off by less is the same surface beyond doubt, and needs no second place.
constexpr double kEvidentInVoxels = 0.5;
constexpr double kSearchEveryRadii = 0.5;
/// How far the rig must go with a candidate holding. Drift bounds one in the same piece, but only
/// the surfaces vouch for one in another.
constexpr double kConfirmInRadii = 0.5;
constexpr double kConfirmPieceInRadii = 2;
/// A rival that has only gone out of sight may still be the true place.
constexpr double kDisputeInRadii = 10;
constexpr std::size_t kMaxCandidates = 4;

}  // namespace

std::optional<Proposal> LoopFinder::look(bool is_stride) {
  if (!is_stride) {
    carry_on_search();
    return {};
  }
  Trial trial(atlas_, lookout_);
  review_candidates(trial);
  if (has_winner() && candidates_.front().is_searched) {
    const auto& [proposal, since_m, is_searched] = candidates_.front();
    const bool is_own = atlas_.graph[proposal.verdict.found.region].piece == lookout_.piece();
    const double needed_m = (is_own ? kConfirmInRadii : kConfirmPieceInRadii) * lookout_.radius_m();
    if (lookout_.travelled_m() >= since_m + needed_m) return proposal;
  }
  if (auto evident = look_for_overlap(trial)) return evident;
  if (search_ || !guesses_.empty()) {
    carry_on_search();
  } else if (lookout_.travelled_m() >= next_search_m_) {
    begin_search(trial);
  }
  return {};
}

std::optional<Proposal> LoopFinder::look_last(bool has_time) {
  Trial trial(atlas_, lookout_);
  review_candidates(trial);
  if (auto evident = look_for_overlap(trial)) return evident;
  if (has_time) begin_search(trial);
  while (has_time && (search_ || !guesses_.empty())) carry_on_search();
  if (!has_winner() || !candidates_.front().is_searched) return {};
  return candidates_.front().proposal;
}

void LoopFinder::forget() {
  search_.reset();
  guesses_.clear();
  candidates_.clear();
  disputed_until_m_ = 0;
}

std::optional<Proposal> LoopFinder::look_for_overlap(Trial& trial) {
  const int level = lookout_.level();
  for (const RegionId old : trial.overlapping()) {
    Verdict verdict = trial.judge({{}, old}, level + 1);
    if (verdict.kind == Verdict::Kind::kRefuted) verdict = trial.judge({{}, old}, level + 2);
    if (verdict.kind != Verdict::Kind::kProven) continue;
    const Vector3& centre = atlas_.graph[verdict.found.region].centre;
    const double shift_m = (verdict.found.old_from_fresh * centre - centre).norm();
    if (shift_m < kEvidentInVoxels * SparseMap::voxel_size_m(level)) {
      return Proposal{Source::kOverlap, verdict};
    }
    nominate({Source::kOverlap, verdict});
  }
  return {};
}

void LoopFinder::begin_search(Trial& trial) {
  next_search_m_ = lookout_.travelled_m() + kSearchEveryRadii * lookout_.radius_m();
  const bool has_clash = std::ranges::any_of(trial.overlapping(),
                                             [&](RegionId old) { return trial.clashes_with(old); });
  search_ =
      PlaceSearch::begin(atlas_, lookout_, trial,
                         has_clash ? Plausibility::Benefit::kFull : Plausibility::Benefit::kNone);
}

void LoopFinder::carry_on_search() {
  if (search_) {
    if (const auto guesses = search_->advance(atlas_)) {
      guesses_.assign(guesses->rbegin(), guesses->rend());
      search_.reset();
    }
  } else if (!guesses_.empty()) {
    const Verdict verdict = Trial(atlas_, lookout_).judge(guesses_.back(), lookout_.level() + 2);
    guesses_.pop_back();
    if (verdict.kind == Verdict::Kind::kProven) nominate({Source::kPlace, verdict});
  }
  if (search_ || !guesses_.empty()) return;
  for (Candidate& candidate : candidates_) candidate.is_searched = true;
}

bool LoopFinder::is_same(const Guess& first, const Guess& second) const {
  const Vector3& centre = atlas_.graph[first.region].centre;
  const Pose difference = second.old_from_fresh * first.old_from_fresh.inverse();
  const double apart_m = (difference * centre - centre).norm() +
                         2 * difference.rotation.vec().norm() * lookout_.radius_m();
  return apart_m < 2 * SparseMap::voxel_size_m(lookout_.level());
}

void LoopFinder::nominate(const Proposal& proposal) {
  const auto is_known = [&](const Candidate& known) {
    return is_same(known.proposal.verdict.found, proposal.verdict.found);
  };
  if (const auto known = std::ranges::find_if(candidates_, is_known); known != candidates_.end()) {
    if (proposal.source == Source::kOverlap) known->proposal.source = Source::kOverlap;
  } else if (candidates_.size() < kMaxCandidates) {
    candidates_.push_back({proposal, lookout_.travelled_m()});
  } else {
    disputed_until_m_ = lookout_.travelled_m() + kDisputeInRadii * lookout_.radius_m();
  }
}

void LoopFinder::review_candidates(Trial& trial) {
  const std::vector<Candidate> before = std::exchange(candidates_, {});
  for (const auto& [proposal, since_m, is_searched] : before) {
    const Verdict verdict = trial.judge(proposal.verdict.found, lookout_.level() + 1);
    if (verdict.kind == Verdict::Kind::kProven && is_same(proposal.verdict.found, verdict.found)) {
      candidates_.push_back({{proposal.source, verdict}, since_m, is_searched});
    } else if (verdict.kind != Verdict::Kind::kRefuted && before.size() > 1) {
      disputed_until_m_ = lookout_.travelled_m() + kDisputeInRadii * lookout_.radius_m();
    }
  }
}

bool LoopFinder::has_winner() const {
  return candidates_.size() == 1 && lookout_.travelled_m() >= disputed_until_m_ &&
         candidates_.front().proposal.verdict.agreement.is_ample();
}

}  // namespace lissom::loops
