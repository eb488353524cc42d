#include "loops/deformation_graph.hpp"

#include <algorithm>
#include <utility>

namespace lissom::loops {

SubmapId DeformationGraph::add(const Vector3& centre, double radius_m, int segment) {
  nodes_.push_back({centre, radius_m, segment, end()});
  return nodes_.back().kept;
}

void DeformationGraph::add_merged(const Vector3& centre, double radius_m, SubmapId kept) {
  nodes_.push_back({centre, radius_m, nodes_[kept].segment, resolve(kept)});
  ++merged_;
}

void DeformationGraph::append(const DeformationGraph& saved) {
  const SubmapId first_node = end();
  const FactorId first_factor = next_factor_;
  for (const Node& node : saved.nodes_) {
    nodes_.push_back({node.centre, node.radius_m, static_cast<int>(first_node) + node.segment,
                      first_node + node.kept, node.moved});
  }
  for (SubmapId id = 0; id < saved.end(); ++id) {
    for (const SubmapId viewer : saved[id].viewers)
      add_viewer(first_node + id, first_node + viewer);
  }
  merged_ += saved.merged_;
  for (auto [id, factor] : saved.factors_) {
    factor.first.submap += first_node;
    factor.second.submap += first_node;
    restore(first_factor + id, factor);
  }
  drift_scale.add(saved.drift_scale.value(), saved.drift_scale.length_m);
}

Edge DeformationGraph::edge_from(SubmapId node, FactorId id, const GraphFactor& factor) const {
  const bool is_first = factor.first.submap == node;
  const double lever_m2 =
      (is_first ? factor.first : factor.second).node_from_frame.translation.squaredNorm();
  // The factor's frame lies at that lever from the centre, and (d + l)² ≤ 1.25 d² + 5 l².
  const auto about_centre = [&](const PoseVariance& at_frame) {
    return PoseVariance{1.25 * at_frame.rotation_rad2,
                        at_frame.translation_m2 + 5 * lever_m2 * at_frame.rotation_rad2};
  };
  // Twice the traces, as rotation and translation may be correlated.
  const Vector6 variances = 2 * factor.covariance.diagonal();
  return {is_first ? factor.second.submap : factor.first.submap,
          id,
          factor.is_covisible(),
          variance_m2(factor),
          about_centre({variances.head<3>().sum(),
                        factor.kind == Kind::kOutage ? HUGE_VAL : variances.tail<3>().sum()}),
          about_centre(factor.drift)};
}

double DeformationGraph::variance_m2(const GraphFactor& factor) const {
  const Vector6 variances = factor.covariance_at(1).diagonal();
  const double lever_m = nodes_[factor.first.submap].radius_m;
  return lever_m * lever_m * variances.head<3>().sum() + variances.tail<3>().sum();
}

void DeformationGraph::restore(FactorId id, const GraphFactor& factor) {
  const SubmapId first = factor.first.submap;
  const SubmapId second = factor.second.submap;
  if (first == second && factor.kind != Kind::kGravity) return;
  if (factor.is_relative_pose()) {
    const double variance = variance_m2(factor);
    if (const Edge* known = edge(first, second)) {
      if (std::pair(!known->is_covisible, known->variance_m2) <=
          std::pair(!factor.is_covisible(), variance)) {
        return;
      }
      remove(known->factor);
    }
    for (const SubmapId end : {first, second})
      nodes_[end].edges.push_back(edge_from(end, id, factor));
  } else if (factor.kind == Kind::kGravity) {
    if (nodes_[first].gravity) remove(*nodes_[first].gravity);
    nodes_[first].gravity = id;
  }
  factors_.emplace(id, factor);
  next_factor_ = std::max(next_factor_, id + 1);
}

void DeformationGraph::remove(FactorId id) {
  const GraphFactor& factor = factors_.at(id);
  for (const SubmapId end : {factor.first.submap, factor.second.submap}) {
    std::erase_if(nodes_[end].edges, [&](const Edge& edge) { return edge.factor == id; });
    if (nodes_[end].gravity == id) nodes_[end].gravity.reset();
  }
  factors_.erase(id);
}

void DeformationGraph::set_up(SubmapId id, const Vector3& up, double variance_rad2) {
  if (up.isZero()) return;
  const Attachment upright =
      attach(id, {shortest_rotation(Vector3::UnitZ(), up), nodes_[id].centre});
  const GraphFactor factor{
      Kind::kGravity, upright, upright, 0, PoseVariance{variance_rad2, 0}.matrix(), {}};
  if (nodes_[id].gravity) {
    factors_.at(*nodes_[id].gravity) = factor;
  } else {
    add(factor);
  }
}

void DeformationGraph::soften(FactorId id, const Matrix3& covariance_m2) {
  GraphFactor factor = factors_.at(id);
  const Matrix3 axes = frame(factor.first).rotation.toRotationMatrix();
  factor.covariance.bottomRightCorner<3, 3>() += axes.transpose() * covariance_m2 * axes;
  remove(id);
  restore(id, factor);
}

void DeformationGraph::tighten(FactorId id, const PoseVariance& drift) {
  GraphFactor& factor = factors_.at(id);
  if (drift.translation_m2 >= factor.drift.translation_m2) return;
  factor.drift = drift;
  for (const SubmapId end : {factor.first.submap, factor.second.submap}) {
    *std::ranges::find(nodes_[end].edges, id, &Edge::factor) = edge_from(end, id, factor);
  }
}

void DeformationGraph::add_viewer(SubmapId id, SubmapId viewer) {
  viewer = resolve(viewer);
  nodes_[viewer].is_on_route = true;
  std::vector<SubmapId>& viewers = nodes_[id].viewers;
  if (std::ranges::none_of(viewers, [&](SubmapId known) { return resolve(known) == viewer; })) {
    viewers.push_back(viewer);
  }
}

void DeformationGraph::merge(SubmapId gone, SubmapId kept) {
  std::vector<std::pair<FactorId, GraphFactor>> moving;
  for (const auto& [id, factor] : factors_) {
    if (factor.first.submap == gone || factor.second.submap == gone)
      moving.emplace_back(id, factor);
  }
  for (auto& [id, factor] : moving) {
    remove(id);
    for (Attachment* end : {&factor.first, &factor.second}) {
      if (end->submap == gone) *end = attach(kept, frame(*end));
    }
    if (factor.kind != Kind::kGravity || !nodes_[kept].gravity) restore(id, factor);
  }
  nodes_[gone].kept = kept;
  nodes_[kept].is_on_route = nodes_[kept].is_on_route || nodes_[gone].is_on_route;
  for (const SubmapId viewer : std::exchange(nodes_[gone].viewers, {})) add_viewer(kept, viewer);
  ++merged_;
}

void DeformationGraph::move(SubmapId id, const Pose& motion) {
  nodes_[id].centre = motion * nodes_[id].centre;
  nodes_[id].moved = motion * nodes_[id].moved;
}

void DeformationGraph::join_segments(int gone, int kept) {
  if (gone == kept) return;
  for (Node& node : nodes_) {
    if (node.segment == gone) node.segment = kept;
  }
  std::vector<FactorId> bridged;
  for (const auto& [id, factor] : factors_) {
    if (factor.kind == Kind::kOutage &&
        nodes_[factor.first.submap].segment == nodes_[factor.second.submap].segment) {
      bridged.push_back(id);
    }
  }
  for (const FactorId id : bridged) remove(id);
}

GraphFactor DeformationGraph::as_they_lie(Kind kind, SubmapId first, SubmapId second,
                                          const Vector3& place) const {
  const Pose here{Quaternion::Identity(), place};
  return {kind, attach(first, here), attach(second, here), 0, Matrix6::Zero(), {}};
}

const Edge* DeformationGraph::edge(SubmapId from, SubmapId to) const {
  const auto found = std::ranges::find(nodes_[from].edges, to, &Edge::other);
  return found == nodes_[from].edges.end() ? nullptr : &*found;
}

Vector3 DeformationGraph::up(SubmapId id) const {
  if (!nodes_[id].gravity) return Vector3::Zero();
  return frame(factors_.at(*nodes_[id].gravity).first).rotation * Vector3::UnitZ();
}

double DeformationGraph::up_variance_rad2(SubmapId id) const {
  return nodes_[id].gravity ? factors_.at(*nodes_[id].gravity).covariance(0, 0) : HUGE_VAL;
}

SubmapId DeformationGraph::resolve(SubmapId id) const {
  while (nodes_[id].kept != id) id = nodes_[id].kept;
  return id;
}

}  // namespace lissom::loops
