#include "loops/localiser.hpp"

#include <algorithm>
#include <numeric>

namespace lissom::loops {
namespace {

/// The view is gathered for this long first. The pauses between searches then grow, up to a limit.
constexpr double kFirstViewS = 1;
constexpr double kLongestSearchPauseS = 10;
/// A hint is of no use once the rig has gone so far.
constexpr double kHintReachInRadii = 5;
/// A view that fits in more places is not unique, whatever free space says of each.
constexpr std::size_t kMostRivals = 12;
/// A place that is not refuted is a rival unless it leaves this many times as much of the view
/// unexplained as the winner, and this share more; or unless it has less than this share of the
/// winner's inliers.
constexpr double kRivalMisses = 2;
constexpr double kRivalMissMargin = 0.05;
constexpr double kRivalInliers = 0.6;
/// A room that was never mapped may be much like one that was. With a hint, less will do.
constexpr double kSureOverlap = 0.8;

constexpr double kFitMemoryS = 1;
/// A crowd, or a room that is furnished anew, leaves more, or not for so long.
constexpr double kMisplacedFit = 0.35;
constexpr double kMisplacedS = 4;

}  // namespace

void Localiser::prepare() {
  if (saved_) return;
  std::vector<SubmapId> ids(atlas_.saved_end());
  std::iota(ids.begin(), ids.end(), 0);
  const int finest = SubmapSet(atlas_.surfels, std::move(ids)).finest_level(active_.level());
  saved_.emplace(atlas_, finest + 1, saved_up_);
}

void Localiser::reset() {
  search_.reset();
  episode_ = {};
}

void Localiser::set_hint(const PoseHint& hint) {
  const std::optional<double> next_s = episode_.searches > 0 ? std::optional(0.0) : std::nullopt;
  reset();
  episode_.hint = hint;
  episode_.hinted_m = active_.travelled_m();
  episode_.next_search_s = next_s;
}

std::optional<Proposal> Localiser::search(bool may_roam) {
  Episode& now = episode_;
  if (!now.next_search_s) now.next_search_s = active_.now_s() + kFirstViewS;
  if (search_) {
    if (std::optional<std::vector<Pose>> poses = search_->advance()) {
      search_.reset();
      if (poses->size() <= kMostRivals) now.unverified = std::move(*poses);
    }
  } else if (!now.unverified.empty()) {
    verify_next();
    if (now.unverified.empty()) return winner();
  } else {
    if (active_.now_s() >= *now.next_search_s) begin_search(may_roam);
    return {};
  }
  now.next_search_s = active_.now_s() + std::min(kLongestSearchPauseS, kFirstViewS * now.searches);
  return {};
}

void Localiser::begin_search(bool may_roam) {
  Episode& now = episode_;
  if (active_.travelled_m() > now.hinted_m + kHintReachInRadii * active_.radius_m())
    now.hint.reset();
  if (!now.hint && !may_roam) return;
  prepare();
  if (saved_->route().empty()) return;
  // The hint may be wrong, so in time every other search is without it.
  now.roams = !now.hint || (may_roam && now.searches > 1 && now.searches % 2 == 0);
  ++now.searches;
  now.verified.clear();
  SubmapSet recent(atlas_.surfels, active_.recent());
  search_.emplace(*saved_, recent.at(saved_->level()).surfels(), active_.position(),
                  active_.up().isZero() ? Vector3::UnitZ() : active_.up(),
                  now.roams ? std::nullopt : now.hint);
}

void Localiser::verify_next() {
  const Pose saved_from_map = episode_.unverified.back();
  episode_.unverified.pop_back();
  const SubmapId old =
      atlas_.graph.resolve(saved_->nearest_waypoint(saved_from_map * active_.position()).submap);
  // A rig that was carried away may be anywhere, so no drift gate applies.
  const Verification one =
      LoopVerifier(atlas_, active_)
          .verify_surfaces({atlas_.graph[old].moved * saved_from_map, old}, active_.level() + 1);
  if (one.kind != Verification::Kind::kRejected) episode_.verified.push_back(one);
}

std::optional<Proposal> Localiser::winner() const {
  const std::vector<Verification>& all = episode_.verified;
  const auto best = std::ranges::max_element(
      all, {}, [](const Verification& one) { return one.consistency.inliers; });
  if (best == all.end() || best->kind != Verification::Kind::kVerified ||
      (episode_.roams && best->consistency.overlap < kSureOverlap))
    return {};
  const auto is_rival = [&](const Verification& one) {
    const Pose difference = best->refined.old_from_recent.inverse() * one.refined.old_from_recent;
    const double apart_m = (difference * active_.position() - active_.position()).norm() +
                           2 * difference.rotation.vec().norm() * active_.radius_m();
    return apart_m > saved_->cell_m() &&
           1 - one.consistency.overlap <
               kRivalMisses * (1 - best->consistency.overlap) + kRivalMissMargin &&
           one.consistency.inliers > kRivalInliers * best->consistency.inliers;
  };
  if (std::ranges::any_of(all, is_rival)) return {};
  return Proposal{LoopClosure::Source::kPlace, *best};
}

void Localiser::watch(const MapUpdate& update, const Pose& saved_from_map) {
  if (!saved_ || saved_->route().empty()) return;
  const double duration_s = update.end_s - update.begin_s;
  const double now = saved_->fit(update.observations, saved_from_map);
  episode_.fit =
      std::lerp(episode_.fit.value_or(now), now, std::min(1.0, duration_s / kFitMemoryS));
  // Away from the route, the rig may be in a room that was never mapped.
  const Vector3 place = saved_from_map * update.position;
  const bool is_amiss =
      *episode_.fit < kMisplacedFit &&
      (saved_->nearest_waypoint(place).position - place).norm() < active_.radius_m() / 2;
  episode_.misfit_s = is_amiss ? episode_.misfit_s + duration_s : 0;
}

bool Localiser::is_misplaced() const {
  return episode_.misfit_s > kMisplacedS;
}

}  // namespace lissom::loops
