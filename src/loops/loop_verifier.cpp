#include "loops/loop_verifier.hpp"

#include <algorithm>
#include <utility>

#include "loops/footprint.hpp"
#include "loops/loop_factors.hpp"

namespace lissom::loops {
namespace {

/// An overlap that is off by less is surely the same surface.
constexpr double kLocalInVoxels = 0.5;

}  // namespace

LoopVerifier::LoopVerifier(const Atlas& atlas, const ActiveSubmaps& active,
                           std::vector<SubmapId> recent)
    : atlas_(atlas), active_(active), recent_(atlas.surfels, std::move(recent)) {}

const DriftGate& LoopVerifier::drift_gate() {
  if (!drift_gate_) {
    drift_gate_.emplace(atlas_.graph, recent_.ids(), atlas_.graph);
    std::vector<Matrix3> slips_m2(atlas_.graph.end());
    for (SubmapId id = 0; id < atlas_.graph.end(); ++id) slips_m2[id] = active_.slip_since(id);
    drift_gate_->set_slips(std::move(slips_m2));
  }
  return *drift_gate_;
}

std::vector<SubmapId> LoopVerifier::overlapped(const Pose& old_from_recent) const {
  std::vector<SubmapId> ids =
      SubmapFootprint(atlas_, recent_.ids(), old_from_recent).overlapped(atlas_);
  std::erase_if(ids, [&](SubmapId id) { return atlas_.surfels.is_active(id); });
  return ids;
}

std::vector<SubmapId> LoopVerifier::take_group(SubmapId first, std::vector<SubmapId>& ids) const {
  std::vector<SubmapId> group = {first};
  std::erase(ids, first);
  for (std::size_t i = 0; i < group.size(); ++i) {
    for (const Edge& edge : atlas_.graph[group[i]].edges) {
      if (edge.is_covisible && std::erase(ids, edge.other) > 0) group.push_back(edge.other);
    }
  }
  return group;
}

SubmapSet LoopVerifier::group_around(const LoopHypothesis& hypothesis) const {
  std::vector<SubmapId> ids = overlapped(hypothesis.old_from_recent);
  const DeformationGraph& graph = atlas_.graph;
  std::erase_if(ids,
                [&](SubmapId id) { return graph[id].segment != graph[hypothesis.submap].segment; });
  SubmapId first = hypothesis.submap;
  if (!ids.empty() && std::ranges::count(ids, first) == 0) {  // The rig has left that one behind.
    const Vector3 rig = hypothesis.old_from_recent * active_.position();
    first = std::ranges::min(ids, {}, [&](SubmapId id) { return (graph[id].centre - rig).norm(); });
  }
  return {atlas_.surfels, take_group(first, ids)};
}

std::vector<SubmapId> LoopVerifier::overlapping() const {
  std::vector<SubmapId> ids = overlapped({});
  std::erase_if(ids, [&](SubmapId id) { return atlas_.graph[id].segment != active_.segment(); });
  std::vector<SubmapId> firsts;
  while (!ids.empty()) firsts.push_back(take_group(ids.front(), ids).front());
  return firsts;
}

bool LoopVerifier::conflicts_at(int level) {
  return std::ranges::any_of(overlapping(), [&](SubmapId old) {
    return check_consistency(recent_.at(level), group_around({{}, old}).at(level), {})
        .is_conflict();
  });
}

bool LoopVerifier::has_conflict() {
  if (!has_conflict_) has_conflict_ = conflicts_at(active_.level() + 1);
  return *has_conflict_;
}

bool LoopVerifier::is_local(const Verification& verification) {
  const double max_offset_m = kLocalInVoxels * SparseMap::voxel_size_m(active_.level());
  return std::ranges::all_of(verification.consistency.pairs, [&](const auto& pair) {
    const Node& old = atlas_.graph[pair.second];
    // A dropout or a tunnel may have moved the rig by a whole bay of a repetitive structure.
    return (verification.refined.old_from_recent * old.centre - old.centre).norm() < max_offset_m &&
           drift_gate().reach_m(pair.second, 0) < std::sqrt(kGate) * kHarmlessSigmaM;
  });
}

/// The scanner of a saved map may have reached further, and left no small surfels.
int LoopVerifier::finest_level_for(const LoopHypothesis& hypothesis, const SubmapSet& old) const {
  return atlas_.is_saved(hypothesis.submap) ? old.finest_level(active_.level()) : active_.level();
}

Verification LoopVerifier::verify_surfaces(const LoopHypothesis& hypothesis, int level) {
  using Kind = Verification::Kind;
  if (atlas_.surfels.is_active(hypothesis.submap)) return {Kind::kInconclusive, hypothesis, {}};
  SubmapSet old = group_around(hypothesis);
  const int own = active_.level();
  const int finest = finest_level_for(hypothesis, old);
  Verification verification = align_and_verify(recent_, old, hypothesis, level + finest - own,
                                               finest, {active_.position(), active_.radius_m()});
  verification.is_local = verification.kind == Kind::kVerified && is_local(verification);
  if (!verification.is_local) verify_by_features(recent_, old, finest, verification);
  return verification;
}

Verification LoopVerifier::verify(const LoopHypothesis& hypothesis, int level) {
  using Kind = Verification::Kind;
  Verification verification = verify_surfaces(hypothesis, level);
  if (verification.kind != Kind::kVerified) return verification;

  const int finest = finest_level_for(hypothesis, group_around(hypothesis));
  const PoseMargin margin = PoseMargin::registered(finest, active_.radius_m());
  verification.prior = weigh_prior(drift_gate(), verification, margin, false);
  // Two roads one above the other conflict only at the few surfaces that stand on them, which takes
  // the finest level to see. That is worth its cost now.
  if (verification.prior.excess > 1 && std::isfinite(verification.prior.excess) &&
      !has_conflict()) {
    has_conflict_ = conflicts_at(active_.level());
  }
  if (verification.prior.excess > 1 && has_conflict()) {
    verification.prior = weigh_prior(drift_gate(), verification, margin, true);
  }
  // What is far-fetched is left to the last pass, which can follow it to both ends of the overlap.
  if (verification.prior.excess > 1 ||
      ForbiddenPairs(atlas_, atlas_.apart).holds_any(verification.consistency.pairs)) {
    verification.kind = Kind::kRejected;
  }
  return verification;
}

}  // namespace lissom::loops
