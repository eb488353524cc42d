#include "merge/segment_matcher.hpp"

#include <algorithm>
#include <numbers>
#include <queue>
#include <tuple>
#include <utility>

#include "loops/loop_factors.hpp"
#include "loops/place_search.hpp"

namespace lissom::merge {
namespace {

/// Within one segment a cluster is compared with so many submaps of other passes, the nearest. That
/// keeps the last pass from growing with the square of the area.
constexpr std::size_t kMaxSearchedInSegment = 96;

}  // namespace

using loops::LoopHypothesis;
using loops::PoseMargin;
using loops::Verification;

SegmentMatcher::SegmentMatcher(const Segment& recent, const Segment& old,
                               std::span<const loops::ApartSpans> apart, bool vouches)
    : recent_(recent),
      old_(old),
      forbidden_(old.atlas, apart),
      is_vouched_(vouches),
      clusters_(divide_into_clusters(recent)),
      old_level_(loops::SubmapSet(old.atlas.surfels, old.ids).finest_level()) {}

void SegmentMatcher::forget() {
  hypotheses_.clear();
  surfels_.clear();
}

loops::SubmapSet& SegmentMatcher::surfels_of(std::size_t cluster) const {
  return surfels_.try_emplace(cluster, recent_.atlas.surfels, clusters_[cluster].ids).first->second;
}

SegmentMatcher::Query& SegmentMatcher::query_of(std::size_t cluster) {
  if (!query_ || query_->cluster != cluster) query_ = Query{cluster};
  return *query_;
}

const loops::DriftGate& SegmentMatcher::gate_of(std::size_t cluster) {
  Query& query = query_of(cluster);
  if (!query.gate)
    query.gate.emplace(recent_.atlas.graph, clusters_[cluster].ids, old_.atlas.graph);
  return *query.gate;
}

loops::DriftGate SegmentMatcher::gravity_gate(std::size_t cluster) const {
  return loops::DriftGate::of_gravity(recent_.atlas.graph, clusters_[cluster].ids[0],
                                      old_.atlas.graph);
}

bool SegmentMatcher::has_conflict(std::size_t cluster) {
  if (!is_one_segment()) return false;
  Query& query = query_of(cluster);
  if (!query.has_conflict) {
    loops::SubmapSet old = overlapped_by(cluster, {});
    const int level = level_of(cluster) + 1;
    query.has_conflict =
        !old.ids().empty() &&
        loops::check_consistency(surfels_of(cluster).at(level), old.at(level), {}).is_conflict();
  }
  return *query.has_conflict;
}

loops::SubmapSet SegmentMatcher::overlapped_by(std::size_t cluster, const Pose& pose) const {
  return {old_.atlas.surfels, old_.overlapped_by(recent_.atlas, clusters_[cluster], pose)};
}

loops::DriftEllipsoid SegmentMatcher::drift_to(std::size_t cluster, const ClusterFit& fit,
                                               const PoseMargin& margin) const {
  const double scale =
      std::hypot(recent_.atlas.graph.drift_scale.value(), old_.atlas.graph.drift_scale.value());
  return {*fit.from_verified, centre_node(cluster).centre, scale, margin};
}

bool SegmentMatcher::is_near(std::size_t cluster, const ClusterFit& fit, const Pose& pose) const {
  if (!fit.from_verified) return false;
  const PoseMargin margin =
      PoseMargin::registered(level_of(cluster) + 1, centre_node(cluster).radius_m);
  return drift_to(cluster, fit, margin)
             .squared_distance(fit.verification.refined.old_from_recent.inverse() * pose) <
         loops::kGate;
}

void SegmentMatcher::search(std::size_t cluster, std::span<const SubmapId> old_ids,
                            bool is_thorough) {
  const int level = level_of(cluster) + 1;
  const double widening = loops::kFaultyDrift * (has_conflict(cluster) ? loops::kFaultyDrift : 1);
  const loops::DriftGate by_gravity = gravity_gate(cluster);
  const loops::DriftGate& gate = is_vouched_ ? by_gravity : gate_of(cluster);
  const Vector3& centre = centre_node(cluster).centre;
  const auto is_worth = [&](SubmapId id) {
    return loops::is_worth_a_search(gate, widening, centre, id, old_.atlas.graph[id], level);
  };
  std::vector<SubmapId> others;
  std::ranges::copy_if(old_ids, std::back_inserter(others), [&](SubmapId id) {
    return !old_.is_own_pass(recent_.atlas, clusters_[cluster], id);
  });
  std::vector<SubmapId> ids;
  if (is_one_segment()) {
    loops::SubmapDistances distances;
    distances.reserve(others.size());
    for (const SubmapId id : others)
      distances.emplace_back((old_.atlas.graph[id].centre - centre).squaredNorm(), id);
    // The rival of a hypothesis may lie anywhere in the gate.
    const bool is_exhaustive =
        loops::is_exhaustive_search(cluster, old_.atlas.graph) || !hypotheses_.empty();
    ids = loops::nearest_worth_a_search(std::move(distances), kMaxSearchedInSegment, is_exhaustive,
                                        is_worth);
  } else {
    std::ranges::copy_if(others, std::back_inserter(ids), is_worth);
  }
  if (ids.empty()) return;
  std::vector<loops::Keypoint> keypoints;
  for (const SubmapId id : clusters_[cluster].ids) {
    // Those of a recording that is still being mapped must not be cached.
    const std::vector<loops::Keypoint> own =
        &recent_.atlas != &old_.atlas && recent_.atlas.surfels.is_active(id)
            ? recent_.atlas.find_keypoints(id, level)
            : recent_.atlas.keypoints(id, level);
    keypoints.insert(keypoints.end(), own.begin(), own.end());
  }
  std::vector<Pose> known;
  for (const Hypothesis& hypothesis : hypotheses_) {
    const ClusterFit& fit = hypothesis.fits[cluster];
    if (fit.is_verified()) known.push_back(fit.verification.refined.old_from_recent);
  }
  loops::PlaceVotes votes(std::move(keypoints), level, std::move(known));
  for (const SubmapId id : ids) {
    votes.add_submap(id, old_.atlas.keypoints(id, level), gate.test(id, widening, votes.margin()));
  }
  const auto hypotheses = is_vouched_ || is_thorough
                              ? votes.count(loops::PlaceVotes::kThoroughHypotheses)
                              : votes.count();
  for (const LoopHypothesis& hypothesis : hypotheses) try_hypothesis(cluster, hypothesis);
}

void SegmentMatcher::try_pose(std::size_t cluster, const Pose& old_from_recent) {
  try_hypothesis(cluster, {old_from_recent, old_.ids.front()});
}

Verification SegmentMatcher::verify(std::size_t cluster, const LoopHypothesis& hypothesis,
                                    int coarseness) {
  loops::SubmapSet old = overlapped_by(cluster, hypothesis.old_from_recent);
  if (old.ids().empty()) return {Verification::Kind::kInconclusive, hypothesis, {}};
  const int finest = old.finest_level(surfels_of(cluster).finest_level());
  Verification verification =
      loops::align_and_verify(surfels_of(cluster), old, hypothesis, finest + coarseness, finest,
                              {centre_node(cluster).centre, centre_node(cluster).radius_m});
  loops::verify_by_features(surfels_of(cluster), old, finest, verification);
  if (forbidden_.holds_any(verification.consistency.pairs)) {
    verification.kind = Verification::Kind::kInconclusive;
  }
  return verification;
}

void SegmentMatcher::weigh(std::size_t cluster, bool has_conflict, Verification& verification) {
  const PoseMargin margin =
      PoseMargin::registered(level_of(cluster), centre_node(cluster).radius_m);
  if (std::isinf(loops::weigh_prior(gravity_gate(cluster), verification, margin, false).excess)) {
    verification.kind = Verification::Kind::kInconclusive;
    return;
  }
  verification.prior = loops::weigh_prior(gate_of(cluster), verification, margin, has_conflict);
  if (is_vouched_)
    verification.prior.excess = std::min(verification.prior.excess, loops::kFaultyDrift);
}

bool SegmentMatcher::verify_propagated(std::size_t cluster, Hypothesis& hypothesis) {
  ClusterFit& fit = hypothesis.fits[cluster];
  const double reach_m = drift_to(cluster, fit, {}).reach_m();
  const int level = level_of(cluster);
  const bool is_in_reach = reach_m < SparseMap::voxel_size_m(level + loops::kCoarseLevels);
  // Further on, a pose that drift has not followed would lay the segment on itself.
  if (hypothesis.is_contradicted || (is_one_segment() && !is_in_reach)) return is_in_reach;
  fit.is_close = reach_m < SparseMap::voxel_size_m(level);

  Verification verification =
      verify(cluster, fit.verification.refined, fit.is_close ? 1 : loops::kCoarseLevels);
  if (verification.kind == Verification::Kind::kVerified &&
      is_near(cluster, fit, verification.refined.old_from_recent)) {
    weigh(cluster, hypothesis.has_conflict, verification);
    if (verification.kind != Verification::Kind::kVerified) return is_in_reach;
    // Two copies of a corridor still fit where the stairs between them leave no room for drift.
    hypothesis.is_contradicted = std::isinf(verification.prior.excess);
    fit = {std::move(verification), loops::Path(), true};
    return true;
  }
  // Beyond the reach of ICP, a rejection is no evidence against the hypothesis.
  if (verification.kind == Verification::Kind::kRejected && is_in_reach) {
    hypothesis.is_contradicted = verification.consistency.is_contradicted();
    verification.refined = fit.verification.refined;
    fit.verification = std::move(verification);
  }
  return is_in_reach;
}

void SegmentMatcher::propagate(Hypothesis& hypothesis, std::size_t seed) {
  // It spreads always to the cluster that is nearest to any verified one.
  std::vector<ClusterFit>& fits = hypothesis.fits;
  using Step = std::tuple<double, std::size_t, std::size_t>;  // As it is unpacked below.
  std::priority_queue<Step, std::vector<Step>, std::greater<>> steps;
  std::vector<bool> is_tried(clusters_.size());
  const auto push_neighbours = [&](std::size_t cluster) {
    for (const std::size_t next : clusters_[cluster].neighbours) {
      steps.emplace(fits[cluster].from_verified->length_m +
                        (centre_node(next).centre - centre_node(cluster).centre).norm(),
                    next, cluster);
    }
  };
  is_tried[seed] = true;
  for (push_neighbours(seed); !steps.empty();) {
    const auto [length_m, cluster, from] = steps.top();
    steps.pop();
    const std::optional<loops::Path>& known = fits[cluster].from_verified;
    if (is_tried[cluster] || (known && known->length_m <= length_m)) continue;
    is_tried[cluster] = true;
    const SubmapId centre = clusters_[cluster].ids[0];
    const loops::PathTree step(recent_.atlas.graph, {clusters_[from].ids.data(), 1});
    fits[cluster] = {{Verification::Kind::kInconclusive, fits[from].verification.refined, {}},
                     fits[from].from_verified->followed_by(*step.to(centre))};
    if (verify_propagated(cluster, hypothesis) || !is_one_segment()) push_neighbours(cluster);
  }
}

void SegmentMatcher::try_hypothesis(std::size_t cluster, const LoopHypothesis& hypothesis) {
  const auto known = [&](const Pose& pose) {
    return std::ranges::find_if(hypotheses_, [&](const Hypothesis& other) {
      return is_near(cluster, other.fits[cluster], pose);
    });
  };
  const auto is_decided = [&](auto other) {
    return other != hypotheses_.end() &&
           (other->fits[cluster].is_verified() || other->is_contradicted);
  };
  if (is_decided(known(hypothesis.old_from_recent))) return;
  Verification verification = verify(cluster, hypothesis, loops::kCoarseLevels);
  was_rejected_ = was_rejected_ || verification.kind == Verification::Kind::kRejected;
  if (verification.kind != Verification::Kind::kVerified) return;
  const bool is_in_conflict = has_conflict(cluster);
  weigh(cluster, is_in_conflict, verification);
  if (verification.kind != Verification::Kind::kVerified || std::isinf(verification.prior.excess))
    return;
  auto found = known(verification.refined.old_from_recent);
  if (is_decided(found)) return;
  if (found == hypotheses_.end()) {
    found = hypotheses_.insert(found, {std::vector<ClusterFit>(clusters_.size()), is_in_conflict});
  }
  found->fits[cluster] = {std::move(verification), loops::Path(), true};
  propagate(*found, cluster);
}

std::optional<loops::Evidence> SegmentMatcher::evidence_for(const Hypothesis& hypothesis) const {
  loops::Evidence evidence;
  bool has_rejection = false;
  for (const ClusterFit& fit : hypothesis.fits) {
    evidence.add(fit.verification, kClusterInRadii);
    has_rejection = has_rejection || fit.verification.kind == Verification::Kind::kRejected;
  }
  if (is_vouched_) evidence.waive_prior();
  // Places change, but a far-fetched hypothesis may not plead that.
  const bool is_doubtful = has_rejection && evidence.is_far_fetched() && !is_vouched_;
  if (hypothesis.is_contradicted || is_doubtful || !evidence.is_sure()) return {};
  return evidence;
}

std::vector<SegmentMatch> SegmentMatcher::rivals() const {
  std::vector<SegmentMatch> all;
  for (const Hypothesis& hypothesis : hypotheses_) {
    if (!evidence_for(hypothesis)) continue;
    all.push_back({SegmentMatch::Outcome::kMatched, clusters_, hypothesis.fits});
  }
  return all;
}

SegmentMatch SegmentMatcher::decide() const {
  using Outcome = SegmentMatch::Outcome;
  std::vector<std::pair<const Hypothesis*, loops::Evidence>> sure;
  for (const Hypothesis& hypothesis : hypotheses_) {
    if (const auto evidence = evidence_for(hypothesis)) sure.emplace_back(&hypothesis, *evidence);
  }
  if (sure.empty()) {
    return {was_rejected_ || !hypotheses_.empty() ? Outcome::kRejected : Outcome::kNone, {}, {}};
  }
  for (const auto& best : sure) {
    const auto is_beaten = [&](const auto& rival) {
      return rival.first == best.first || best.second.outweighs(rival.second);
    };
    if (std::ranges::all_of(sure, is_beaten))
      return {Outcome::kMatched, clusters_, best.first->fits};
  }
  return {Outcome::kAmbiguous, {}, {}};
}

}  // namespace lissom::merge
