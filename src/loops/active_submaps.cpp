#include "loops/active_submaps.hpp"

#include <algorithm>
#include <utility>

#include "loops/consistency.hpp"
#include "loops/graph_paths.hpp"

namespace lissom::loops {
namespace {

/// A submap's radius is the median range of the returns, and at least that of a small room.
constexpr double kMinRadiusM = 4;
/// Covisible submaps are connected if their spheres touch, with a tenth to spare.
constexpr double kMaxEdgeInRadii = 2.2;
/// A submap stays visible this long after its last return: a slow scanner needs that for a full
/// scan.
constexpr double kVisibleS = 2;
/// So many of an update's observations are looked up, which bounds the cost for any scanner.
constexpr std::size_t kVisibilitySamples = 200;
/// So many planar surfels that face along a slip are a surface that would pull the tracker.
constexpr int kMinFacingSurfels = 8;

}  // namespace

void ActiveSubmaps::register_saved_submaps() {
  usage_.resize(atlas_.graph.end());
  segment_ = static_cast<int>(atlas_.graph.end());
}

bool ActiveSubmaps::process(const MapUpdate& update) {
  if (update.observations.empty()) return false;
  const bool is_restart = !current_ || ends_long_dropout(update);
  if (current_ && is_restart) {
    add_anchor(now_s_);
    atlas_.deactivate_all();
    visible_.clear();
  }
  now_s_ = update.end_s;
  position_ = update.position;
  const Vector3 last_up = std::exchange(up_, update.up);
  noise_ = update.noise;
  level_ = update.level;
  radius_m_ = std::max(kMinRadiusM, update.range_m);

  update_visibility(update);
  for (const SurfelHandle surfel : map_.created()) {
    atlas_.surfels.assign(surfel, submap_for(map_[surfel]));
  }
  if (visible_.empty()) return false;
  const bool begins_segment = !current_;
  current_ = nearest_visible(position_);
  if (begins_segment && noise_.gap && !atlas_.anchors.anchors().empty()) bridge_outage(last_up);
  if (is_restart) add_anchor(update.begin_s, begins_segment);
  const bool is_new_anchor = add_anchor_if_due();
  note_view(is_new_anchor);
  resolve_merged();
  return is_new_anchor;
}

void ActiveSubmaps::note_view(bool is_new_anchor) {
  DeformationGraph& graph = atlas_.graph;
  for (const SubmapId id : visible_) {
    usage_[id].seen_m = travelled_m_;
    graph.set_up(id, up_, noise_.up_variance_rad2);
    graph.add_viewer(id, *current_);
    if (!is_new_anchor) continue;
    for (const Edge& edge : graph[id].edges) {
      if (edge.other < id && usage_[edge.other].seen_s >= now_s_ - kVisibleS) {
        graph.tighten(edge.factor, drift_between(id, edge.other));
      }
    }
  }
}

PoseVariance ActiveSubmaps::drift_between(SubmapId first, SubmapId second) const {
  const Vector3& from = atlas_.graph[first].centre;
  const Vector3& to = atlas_.graph[second].centre;
  // What lies far off is placed by the aim of long beams, whose error grows with their length.
  const double view_m = std::max((from - position_).norm(), (to - position_).norm());
  PoseVariance drift =
      noise_.drift_per_m * std::max(kAnchorSpacingInRadii * radius_m_, (to - from).norm());
  drift.translation_m2 += noise_.drift_per_m.rotation_rad2 * radius_m_ * view_m * view_m;
  return drift;
}

bool ActiveSubmaps::ends_long_dropout(const MapUpdate& update) const {
  // Without an IMU, the tracker resumes only when registration has found its pose again.
  return uses_submaps_ && update.noise.gap && !up_.isZero() &&
         update.noise.gap->diagonal().tail<3>().maxCoeff() > kHarmlessSigmaM * kHarmlessSigmaM;
}

void ActiveSubmaps::connect(SubmapId first, SubmapId second, const std::optional<Matrix6>& gap) {
  DeformationGraph& graph = atlas_.graph;
  if (const Edge* known = graph.edge(first, second); known != nullptr && known->is_covisible)
    return;
  const Vector3& from = graph[first].centre;
  const Vector3& to = graph[second].centre;
  GraphFactor factor =
      gap ? graph.as_they_lie(GraphFactor::Kind::kDeadReckoning, first, second, position_)
          : graph.as_they_lie(GraphFactor::Kind::kNeighbours, first, second, (from + to) / 2);
  factor.drift = drift_between(first, second);
  const Matrix3 slip_m2 = usage_[first].slip_m2 - usage_[second].slip_m2;
  factor.covariance = gap.value_or(Matrix6::Zero());
  factor.covariance.bottomRightCorner<3, 3>() += slip_m2.trace() < 0 ? Matrix3(-slip_m2) : slip_m2;
  graph.add(factor);
}

void ActiveSubmaps::bridge_outage(const Vector3& last_up) {
  // The new segment goes on in the axes of the last, but has its own idea of up.
  const TrajectoryAnchors::Anchor& last = atlas_.anchors.anchors().back();
  const Quaternion levelling =
      up_.isZero() || last_up.isZero() ? Quaternion::Identity() : shortest_rotation(up_, last_up);
  DeformationGraph& graph = atlas_.graph;
  graph.add({GraphFactor::Kind::kOutage,
             graph.attach(graph.resolve(last.submap), last.correction * Pose{levelling, position_}),
             graph.attach(*current_, {Quaternion::Identity(), position_}), 0, *noise_.gap,
             noise_.drift_per_m * radius_m_});
}

std::optional<SubmapId> ActiveSubmaps::nearest_visible(const Vector3& point) const {
  if (visible_.empty()) return {};
  // Unlike std::ranges::min(), it measures each distance once.
  SubmapId nearest = visible_.front();
  double least_m2 = HUGE_VAL;
  for (const SubmapId id : visible_) {
    const double distance_m2 = (atlas_.graph[id].centre - point).squaredNorm();
    if (distance_m2 < least_m2) std::tie(nearest, least_m2) = std::pair(id, distance_m2);
  }
  return nearest;
}

std::optional<SubmapId> ActiveSubmaps::owner_of(int level, const Vector3& point,
                                                const Vector3f& beam) const {
  const SparseSurfel* surfel = map_.find(level, point, beam);
  // A voxel across a thin wall or a floor may hold the other side.
  if (surfel == nullptr || surfel->submap == kNoSubmap ||
      (surfel->beam_sum - beam).dot(beam) <= 0) {
    return {};
  }
  return surfel->submap;
}

void ActiveSubmaps::update_visibility(const MapUpdate& update) {
  const std::span<const Observation> all = update.observations;
  for (std::size_t i = 0; i < all.size(); i += 1 + all.size() / kVisibilitySamples) {
    if (const auto owner = owner_of(level_, all[i].position, all[i].beam)) mark_visible(*owner);
  }
  if (!uses_submaps_) return;
  std::erase_if(visible_, [&](SubmapId id) { return usage_[id].seen_s < now_s_ - kVisibleS; });
}

SubmapId ActiveSubmaps::submap_for(const SparseSurfel& surfel) {
  const Vector3 point = surfel.moments.mean();
  const auto holds = [&](std::optional<SubmapId> id) {
    return id && (!uses_submaps_ || (atlas_.graph[*id].centre - point).norm() <=
                                        std::max(radius_m_, atlas_.graph[*id].radius_m));
  };
  const std::optional<SubmapId> nearest = nearest_visible(point);
  std::optional<SubmapId> id = nearest;
  // Few visibility samples land far away, but a coarser surfel around this one may have a submap.
  for (int level = level_ + 1; !holds(id) && level <= level_ + 2; ++level) {
    id = owner_of(std::min(level, SparseMap::kLevels - 1), point, surfel.beam_sum);
  }
  if (!holds(id) && nearest) {  // It may be the first return from a submap that lies ahead.
    for (const Edge& edge : atlas_.graph[*nearest].edges) {
      if (edge.is_covisible && atlas_.surfels.is_active(edge.other) && holds(edge.other))
        id = edge.other;
    }
  }
  if (!holds(id)) {
    id = atlas_.create_submap(point, radius_m_, segment_);
    usage_.push_back({.needed_m = travelled_m_, .slip_m2 = noise_.slip_m2});
    if (nearest) {
      connect(*id, *nearest);
    } else if (current_) {
      connect(*id, *current_, noise_.gap);
    }
  }
  mark_visible(*id);
  return *id;
}

void ActiveSubmaps::mark_visible(SubmapId id) {
  usage_[id].seen_s = now_s_;
  if (std::ranges::count(visible_, id) > 0) return;
  const Node& node = atlas_.graph[id];
  for (const SubmapId other : visible_) {
    const double reach_m = kMaxEdgeInRadii * std::max(node.radius_m, atlas_.graph[other].radius_m);
    if ((node.centre - atlas_.graph[other].centre).norm() < reach_m) {
      connect(id, other);
    }
  }
  visible_.push_back(id);
  is_activation_due_ = true;
}

bool ActiveSubmaps::add_anchor_if_due() {
  const TrajectoryAnchors::Anchor& last = atlas_.anchors.anchors().back();
  const Vector3 step = position_ - last.position;
  if (step.norm() < kAnchorSpacingInRadii * radius_m_) return false;
  travelled_m_ += step.norm();
  add_anchor(now_s_);
  is_activation_due_ = true;
  return true;
}

void ActiveSubmaps::add_anchor(double time_s, bool begins_segment) {
  atlas_.anchors.add({.time_s = time_s,
                      .position = position_,
                      .submap = *current_,
                      .begins_segment = begins_segment,
                      .stamp_ns = atlas_.stamp_at(time_s)});
}

void ActiveSubmaps::update_activation() {
  if (!uses_submaps_ || !std::exchange(is_activation_due_, false)) return;
  std::vector<SubmapId> needed = visible_;
  for (const SubmapId id : visible_) {
    for (const Edge& edge : atlas_.graph[id].edges) {
      if (edge.is_covisible) needed.push_back(edge.other);
    }
  }
  std::ranges::sort(needed);
  needed.erase(std::unique(needed.begin(), needed.end()), needed.end());
  std::vector<SubmapId> inactive;
  std::ranges::copy_if(needed, std::back_inserter(inactive),
                       [&](SubmapId id) { return !atlas_.surfels.is_active(id); });
  // Reactivating is itself a closure. One that may be off waits for loop detection.
  for (const SubmapId id : seen_from_here(std::move(inactive))) {
    if (!may_have_slipped(id) && !runs_through_active(id)) reactivate(id);
  }
  for (const SubmapId id : needed) usage_[atlas_.graph.resolve(id)].needed_m = travelled_m_;
  for (const SubmapId id : std::vector(atlas_.active())) {
    if (usage_[id].needed_m > travelled_m_ - kActiveInRadii * radius_m_) continue;
    usage_[id].slip_m2 = noise_.slip_m2;
    atlas_.deactivate(id);
  }
  resolve_merged();
}

std::vector<SubmapId> ActiveSubmaps::seen_from_here(std::vector<SubmapId> ids) const {
  // Far walls stay visible whatever the drift in height, so a chain of neighbours can lead to
  // another road, which lies metres off.
  if (ids.empty()) return ids;
  const DeformationGraph& graph = atlas_.graph;
  const auto reach_m = [&](SubmapId id) {
    return (graph[id].centre - position_).norm() + kActiveInRadii * radius_m_;
  };
  const auto route_m = route_around(graph, *current_, reach_m(std::ranges::max(ids, {}, reach_m)));
  std::erase_if(ids, [&](SubmapId id) {
    return !graph[id].viewers.empty() &&
           std::ranges::none_of(graph[id].viewers, [&](SubmapId viewer) {
             const auto found = route_m.find(graph.resolve(viewer));
             return found != route_m.end() && found->second <= reach_m(id);
           });
  });
  return ids;
}

void ActiveSubmaps::reactivate(SubmapId id) {
  usage_[id].slip_m2 = noise_.slip_m2;
  atlas_.reactivate(id);
}

Matrix3 ActiveSubmaps::slip_since(SubmapId id) const {
  const Matrix3& deactivated_m2 = usage_[id].slip_m2;
  return noise_.slip_m2 - (deactivated_m2.trace() > slip_at_closure_m2_.trace()
                               ? deactivated_m2
                               : slip_at_closure_m2_);
}

void ActiveSubmaps::loosen_from_inactive() {
  for (const SubmapId id : atlas_.active()) {
    for (const Edge& edge : std::vector(atlas_.graph[id].edges)) {
      if (atlas_.surfels.is_active(edge.other) || !edge.is_covisible) continue;
      atlas_.graph.soften(edge.factor, slip_since(edge.other));
    }
  }
}

bool ActiveSubmaps::may_have_slipped(SubmapId id) const {
  // After a slip, a submap is safe to track against only if none of its surfaces face along it. Any
  // other needs a loop closure, and so do its neighbours: once active, they and their anchors would
  // stay behind when that closure moves it.
  const Matrix3 slip_m2 = slip_since(id);
  if (slip_m2.trace() < kHarmlessSigmaM * kHarmlessSigmaM) return false;
  std::vector<PlanarSurfel> surfels;
  atlas_.surfels.append_planar(id, level_, surfels);
  for (const Edge& edge : atlas_.graph[id].edges) {
    if (edge.is_covisible && !atlas_.surfels.is_active(edge.other)) {
      atlas_.surfels.append_planar(edge.other, level_, surfels);
    }
  }
  const double limit_m2 = std::max(kHarmlessSigmaM * kHarmlessSigmaM, slip_m2.diagonal().mean());
  return std::ranges::count_if(surfels, [&](const PlanarSurfel& surfel) {
           return surfel.normal.dot(slip_m2 * surfel.normal) > limit_m2;
         }) >= kMinFacingSurfels;
}

bool ActiveSubmaps::runs_through_active(SubmapId id) const {
  const DeformationGraph& graph = atlas_.graph;
  std::vector<SubmapId> strangers;
  std::ranges::copy_if(atlas_.active(), std::back_inserter(strangers), [&](SubmapId other) {
    return (graph[other].centre - graph[id].centre).norm() < graph[id].radius_m &&
           graph.edge(id, other) == nullptr;
  });
  if (strangers.empty()) return false;
  const Consistency consistency =
      check_consistency(SubmapSet(atlas_.surfels, std::move(strangers)).at(level_),
                        SubmapSet(atlas_.surfels, {id}).at(level_), {});
  return consistency.is_conflict() && !consistency.may_have_changed();
}

void ActiveSubmaps::reactivate_after_closure(
    std::span<const std::pair<SubmapId, SubmapId>> recent_and_old) {
  slip_at_closure_m2_ = noise_.slip_m2;
  segment_ = atlas_.graph[*current_].segment;
  for (const auto& [recent, old] : recent_and_old) {
    if (!atlas_.surfels.is_active(old)) reactivate(old);
    usage_[old].needed_m = travelled_m_;
  }
  resolve_merged();
  add_anchor(now_s_);
  is_activation_due_ = true;
}

void ActiveSubmaps::resolve_merged() {
  for (SubmapId& id : visible_) {
    const SubmapId kept = atlas_.graph.resolve(id);
    usage_[kept] = usage_[id];
    id = kept;
  }
  std::ranges::sort(visible_);
  visible_.erase(std::unique(visible_.begin(), visible_.end()), visible_.end());
  if (current_) current_ = atlas_.graph.resolve(*current_);
  if (visible_ == published_) return;
  published_ = visible_;
  atlas_.set_visible(visible_);
}

void ActiveSubmaps::end_segment() {
  if (!current_) return;
  add_anchor(now_s_);
  atlas_.deactivate_all();
  visible_.clear();
  current_.reset();
  segment_ = static_cast<int>(atlas_.graph.end());
}

std::vector<SubmapId> ActiveSubmaps::recent() const {
  std::vector<SubmapId> ids;
  std::ranges::copy_if(atlas_.active(), std::back_inserter(ids), [&](SubmapId id) {
    return usage_[id].seen_m >= travelled_m_ - kRecentInRadii * radius_m_;
  });
  std::ranges::stable_sort(
      ids, {}, [&](SubmapId id) { return (atlas_.graph[id].centre - position_).squaredNorm(); });
  return ids;
}

}  // namespace lissom::loops
