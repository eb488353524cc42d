#include "loops/loop_finder.hpp"

#include <algorithm>
#include <iterator>

namespace lissom::loops {
namespace {

using Source = LoopClosure::Source;

/// An overlap that is off by less is the same surface beyond doubt, and needs no second place.
constexpr double kEvidentInVoxels = 0.5;
/// But not where a blackout or a tunnel may have shifted the rig by a whole bay.
constexpr double kEvidentSlackInRadii = 0.5;
constexpr double kSearchEveryRadii = 0.5;
/// A guess's turn is too rough to place what the rig sees this much further on.
constexpr double kStaleInRadii = 2;
/// Clashes that lie further apart are two.
constexpr double kClashInRadii = 4;
/// After the graph has refused a closure.
constexpr double kRestInRadii = 2;
/// How far the rig must go with a candidate holding. Drift bounds one in the same piece, and
/// clutter may vouch for one in a saved map. For any other there are only the surfaces.
constexpr double kConfirmInRadii = 0.5;
constexpr double kConfirmPieceInRadii = 2;
/// A rival that has only gone out of sight may still be the true place.
constexpr double kDisputeInRadii = 10;
/// In a saved map no drift tells two storeys apart, so there it is kept until it is refuted.
constexpr double kUnseenRivalInRadii = 40;
constexpr std::size_t kMaxCandidates = 4;
constexpr double kBearingEveryS = 0.5;

}  // namespace

std::optional<Proposal> LoopFinder::look(bool is_stride) {
  if (lookout_.travelled_m() < resting_until_m_) return {};
  if (lookout_.now_s() >= next_bearing_s_) {
    if (auto known = try_bearing()) return known;
  }
  if (!is_stride) {
    carry_on_search();
    return {};
  }
  Trial trial(atlas_, lookout_);
  review_candidates(trial);
  if (has_winner()) {
    const auto& [proposal, since_m, search, unseen_since_m] = candidates_.front();
    const bool is_own = atlas_.graph[proposal.verdict.found.region].piece == lookout_.piece();
    const bool is_vouched = is_own || proposal.verdict.likeness.is_alike();
    const double needed_m =
        (is_vouched ? kConfirmInRadii : kConfirmPieceInRadii) * lookout_.radius_m();
    if (lookout_.travelled_m() >= since_m + needed_m) return proposal;
  }
  if (auto evident = look_for_overlap(trial)) return evident;
  if (search_ || !guesses_.empty()) {
    carry_on_search();
  } else if (lookout_.travelled_m() >= searched_m_ + kSearchEveryRadii * lookout_.radius_m()) {
    begin_search(trial);
  }
  return {};
}

std::optional<Proposal> LoopFinder::try_bearing() {
  const auto next = std::ranges::upper_bound(bearings_, lookout_.now_s(), {}, &Bearing::time_s);
  if (next == bearings_.begin() || !(next - 1)->guess) return {};
  next_bearing_s_ = lookout_.now_s() + kBearingEveryS;
  const Guess guess = *(next - 1)->guess;
  const Verdict verdict = Trial(atlas_, lookout_).judge(guess, lookout_.level() + 1);
  if (verdict.kind != Verdict::Kind::kProven || !is_same(guess, verdict.found)) return {};
  bearings_.clear();
  return Proposal{Source::kPlace, verdict};
}

std::optional<Proposal> LoopFinder::look_last(bool has_time) {
  Trial trial(atlas_, lookout_);
  review_candidates(trial);
  if (auto evident = look_for_overlap(trial)) return evident;
  is_saved_searched_ = !has_time;  // At the end, the whole piece is laid on it instead.
  if (has_time) begin_search(trial);
  while (has_time && (search_ || !guesses_.empty())) carry_on_search();
  if (!has_winner()) return {};
  const int piece = atlas_.graph[candidates_.front().proposal.verdict.found.region].piece;
  if (piece != lookout_.piece() && atlas_.is_saved_piece(piece)) return {};
  return candidates_.front().proposal;
}

std::optional<Proposal> LoopFinder::look_back() {
  Trial trial(atlas_, lookout_, atlas_.active());
  return look_for_overlap(trial);
}

std::optional<Proposal> LoopFinder::look_for_evident() {
  Trial trial(atlas_, lookout_);
  return look_for_overlap(trial);
}

void LoopFinder::conclude(bool is_closed) {
  forget();
  const double memory_m = kClashInRadii * lookout_.radius_m();
  if (!is_closed) {
    resting_until_m_ = lookout_.travelled_m() + kRestInRadii * lookout_.radius_m();
  } else if (!clashes_.empty() && clashes_.back().to_m > lookout_.travelled_m() - memory_m) {
    clashes_.pop_back();
  }
}

void LoopFinder::forget() {
  search_.reset();
  guesses_.clear();
  hints_.clear();
  candidates_.clear();
  disputed_until_m_ = 0;
}

void LoopFinder::note_clash() {
  const double way_m = lookout_.travelled_m();
  if (clashes_.empty() || clashes_.back().to_m < way_m - kClashInRadii * lookout_.radius_m()) {
    clashes_.push_back({.from_s = lookout_.now_s(), .from_m = way_m});
  }
  clashes_.back().to_s = lookout_.now_s();
  clashes_.back().to_m = way_m;
}

std::vector<Clash> LoopFinder::clashes() const {
  std::vector<Clash> lasting;
  std::ranges::copy_if(clashes_, std::back_inserter(lasting), [&](const Clash& clash) {
    return clash.to_m - clash.from_m > lookout_.radius_m();
  });
  return lasting;
}

bool LoopFinder::is_evident(const Verdict& verdict, Trial& trial) const {
  const double voxel_m = SparseMap::voxel_size_m(lookout_.level());
  return std::ranges::all_of(verdict.agreement.pairs, [&](const auto& pair) {
    const Vector3& centre = atlas_.graph[pair.second].centre;
    return (verdict.found.old_from_fresh * centre - centre).norm() < kEvidentInVoxels * voxel_m &&
           trial.plausibility().slack_m(pair.second) < kEvidentSlackInRadii * lookout_.radius_m();
  });
}

std::optional<Proposal> LoopFinder::look_for_overlap(Trial& trial) {
  const int level = lookout_.level();
  for (const RegionId old : trial.overlapping()) {
    Verdict verdict = trial.judge({{}, old}, level + 1);
    if (verdict.kind == Verdict::Kind::kRefuted) verdict = trial.judge({{}, old}, level + 2);
    if (verdict.kind != Verdict::Kind::kProven) continue;
    if (is_evident(verdict, trial)) return Proposal{Source::kOverlap, verdict, true};
    nominate({Source::kOverlap, verdict});
  }
  return {};
}

void LoopFinder::begin_search(Trial& trial) {
  using enum Plausibility::Benefit;
  searched_m_ = lookout_.travelled_m();
  const bool has_clash = std::ranges::any_of(trial.overlapping(),
                                             [&](RegionId old) { return trial.clashes_with(old); });
  if (has_clash) note_clash();
  for (Candidate& candidate : candidates_) {
    candidate.search = std::max(candidate.search, Candidate::Search::kBegun);
  }
  is_hinted_ = !hints_.empty();
  search_ = PlaceSearch::begin(atlas_, lookout_, trial, has_clash ? kFull : kNone, hints_,
                               is_saved_searched_ && bearings_.empty());
  hints_.clear();
  if (!search_) end_search();
}

void LoopFinder::carry_on_search() {
  if (search_) {
    const auto guesses = search_->advance(atlas_);
    if (!guesses) return;
    search_.reset();
    const double late_m = lookout_.travelled_m() - searched_m_;
    if (!is_hinted_ && !guesses->empty() && late_m > kStaleInRadii * lookout_.radius_m()) {
      hints_ = *guesses;
      return;
    }
    guesses_.assign(guesses->rbegin(), guesses->rend());
  } else if (!guesses_.empty()) {
    const Verdict verdict = Trial(atlas_, lookout_).judge(guesses_.back(), lookout_.level() + 2);
    guesses_.pop_back();
    if (verdict.kind == Verdict::Kind::kProven) nominate({Source::kPlace, verdict});
  } else {
    return;
  }
  if (guesses_.empty()) end_search();
}

void LoopFinder::end_search() {
  for (Candidate& candidate : candidates_) {
    if (candidate.search == Candidate::Search::kBegun) candidate.search = Candidate::Search::kDone;
  }
}

bool LoopFinder::is_same(const Guess& first, const Guess& second) const {
  const Vector3& centre = atlas_.graph[first.region].centre;
  const Pose difference = second.old_from_fresh * first.old_from_fresh.inverse();
  const double apart_m = (difference * centre - centre).norm() +
                         2 * difference.rotation.vec().norm() * lookout_.radius_m();
  return apart_m < 2 * SparseMap::voxel_size_m(lookout_.level());
}

void LoopFinder::nominate(const Proposal& proposal) {
  const auto search =
      proposal.source == Source::kPlace ? Candidate::Search::kBegun : Candidate::Search::kNone;
  const auto is_known = [&](const Candidate& known) {
    return is_same(known.proposal.verdict.found, proposal.verdict.found);
  };
  if (const auto known = std::ranges::find_if(candidates_, is_known); known != candidates_.end()) {
    if (proposal.source == Source::kOverlap) known->proposal.source = Source::kOverlap;
    known->search = std::max(known->search, search);
  } else if (candidates_.size() < kMaxCandidates) {
    candidates_.push_back({proposal, lookout_.travelled_m(), search});
  } else {
    disputed_until_m_ = lookout_.travelled_m() + kDisputeInRadii * lookout_.radius_m();
  }
}

void LoopFinder::review_candidates(Trial& trial) {
  const std::vector<Candidate> before = std::exchange(candidates_, {});
  const double way_m = lookout_.travelled_m();
  for (const auto& [proposal, since_m, search, unseen_since_m] : before) {
    const Guess& found = proposal.verdict.found;
    const Verdict verdict = trial.judge(found, lookout_.level() + 1);
    if (verdict.kind == Verdict::Kind::kProven && is_same(found, verdict.found)) {
      candidates_.push_back({{proposal.source, verdict}, since_m, search});
    } else if (verdict.kind == Verdict::Kind::kRefuted || before.size() == 1) {
      continue;
    } else if (!atlas_.is_saved(found.region) ||
               atlas_.graph[found.region].piece == lookout_.piece()) {
      disputed_until_m_ = way_m + kDisputeInRadii * lookout_.radius_m();
    } else if (const double from_m = unseen_since_m.value_or(way_m);
               proposal.verdict.is_ample() &&
               way_m < from_m + kUnseenRivalInRadii * lookout_.radius_m()) {
      candidates_.push_back({proposal, since_m, search, from_m});
    }
  }
}

bool LoopFinder::has_winner() const {
  return candidates_.size() == 1 && !candidates_.front().unseen_since_m &&
         lookout_.travelled_m() >= disputed_until_m_ &&
         candidates_.front().search == Candidate::Search::kDone &&
         candidates_.front().proposal.verdict.is_ample();
}

}  // namespace lissom::loops
