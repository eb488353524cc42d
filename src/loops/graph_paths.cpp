#include "loops/graph_paths.hpp"

#include <algorithm>
#include <functional>
#include <queue>
#include <set>
#include <utility>

namespace lissom::loops {
namespace {

template <typename Step>
using CheapestFirst = std::priority_queue<Step, std::vector<Step>, std::greater<>>;

Path extended(Path path, const DeformationGraph& graph, SubmapId from, SubmapId to, FactorId id) {
  const GraphFactor& factor = graph.factors().at(id);
  const bool is_forward = factor.first.submap == from;
  const Pose near =
      path.start_from_end.value_or(Pose()) * graph.frame(is_forward ? factor.first : factor.second);
  if (factor.kind == GraphFactor::Kind::kOutage) {
    path.start_from_end = near * graph.frame(is_forward ? factor.second : factor.first).inverse();
    // Its rotation may be any, and only about this point is that independent of the translation.
    path.covariance = transported(near.translation - path.pivot, path.covariance);
    path.drift = transported(near.translation - path.pivot, path.drift);
    path.pivot = near.translation;
  } else {
    path.length_m += (graph[from].centre - graph[to].centre).norm();
  }
  const Vector3 to_pivot = path.pivot - near.translation;
  path.covariance += transported(to_pivot, rotated(near.rotation, factor.covariance));
  path.drift += transported(to_pivot, factor.drift.matrix());
  return path;
}

/// Visits the nodes within reach along covisible edges, the nearest first.
void walk(const DeformationGraph& graph, SubmapId centre, double reach_m, bool keeps_to_route,
          const std::function<void(SubmapId, double)>& visit) {
  std::set<SubmapId> reached;
  CheapestFirst<std::pair<double, SubmapId>> steps;
  for (steps.emplace(0, centre); !steps.empty() && steps.top().first <= reach_m;) {
    const auto [length_m, id] = steps.top();
    steps.pop();
    if (!reached.insert(id).second) continue;
    visit(id, length_m);
    for (const Edge& edge : graph[id].edges) {
      const Node& other = graph[edge.other];
      if (!edge.is_covisible || (keeps_to_route && !other.is_on_route)) continue;
      steps.emplace(length_m + (other.centre - graph[id].centre).norm(), edge.other);
    }
  }
}

std::unordered_map<SubmapId, double> walked_lengths(const DeformationGraph& graph, SubmapId centre,
                                                    double reach_m, bool keeps_to_route) {
  std::unordered_map<SubmapId, double> lengths_m;
  walk(graph, centre, reach_m, keeps_to_route,
       [&](SubmapId id, double length_m) { lengths_m[id] = length_m; });
  return lengths_m;
}

}  // namespace

Path Path::followed_by(const Path& next) const {
  return {next.pivot, transported(next.pivot - pivot, covariance) + next.covariance,
          transported(next.pivot - pivot, drift) + next.drift, length_m + next.length_m,
          start_from_end};
}

void PathTree::Spread::add(const Vector3& place, const PoseVariance& variance) {
  constant_m2 += variance.translation_m2 + variance.rotation_rad2 * place.squaredNorm();
  linear_m -= 2 * variance.rotation_rad2 * place;
  quadratic += variance.rotation_rad2;
}

double PathTree::Spread::at(const Vector3& place) const {
  return std::max(0.0, constant_m2 + linear_m.dot(place) + quadratic * place.squaredNorm());
}

PathTree::PathTree(const DeformationGraph& graph, std::span<const SubmapId> sources)
    : graph_(&graph), indices_(graph.end(), kNone), least_m2_(graph.end(), HUGE_VAL) {
  if (!sources.empty()) pivot_ = graph[sources[0]].centre;
  for (const SubmapId id : sources) steps_.emplace(0, id, kNone, 0);
}

void PathTree::take_step() const {
  const auto [variance_m2, id, parent, factor] = steps_.top();
  steps_.pop();
  if (indices_[id] != kNone) return;
  add_branch(id, parent, factor);
  for (const Edge& edge : (*graph_)[id].edges) {
    const double further_m2 = variance_m2 + edge.variance_m2;
    if (indices_[edge.other] != kNone || further_m2 > least_m2_[edge.other]) continue;
    least_m2_[edge.other] = further_m2;
    steps_.emplace(further_m2, edge.other, indices_[id], edge.factor);
  }
}

std::size_t PathTree::index_of(SubmapId id) const {
  if (id >= indices_.size()) return kNone;
  while (indices_[id] == kNone && !steps_.empty()) take_step();
  return indices_[id];
}

const std::vector<PathTree::Branch>& PathTree::branches() const {
  while (!steps_.empty()) take_step();
  return branches_;
}

void PathTree::add_branch(SubmapId id, std::size_t parent, FactorId factor) const {
  indices_[id] = branches_.size();
  if (parent == kNone) {
    branches_.push_back({id, branches_.size()});
    bounds_.emplace_back();
    return;
  }
  const Node& from = (*graph_)[branches_[parent].submap];
  const Edge& edge = *std::ranges::find(from.edges, factor, &Edge::factor);
  Bounds bounds = bounds_[parent];
  bounds.covariance.add(from.centre - pivot_, edge.covariance_bound);
  bounds.drift.add(from.centre - pivot_, edge.drift_bound);
  branches_.push_back({id, parent, factor});
  bounds_.push_back(bounds);
}

double PathTree::variance_bound_m2(SubmapId id, double drift_scale) const {
  if (index_of(id) == kNone) return HUGE_VAL;
  const Bounds& bounds = bounds_[indices_[id]];
  const Vector3 place = (*graph_)[id].centre - pivot_;
  return bounds.covariance.at(place) + drift_scale * drift_scale * bounds.drift.at(place);
}

const Path* PathTree::to(SubmapId id) const {
  if (index_of(id) == kNone) return nullptr;
  std::vector<std::size_t> missing;
  for (std::size_t i = indices_[id]; !paths_.contains(i); i = branches_[i].parent) {
    if (branches_[i].parent == i) {
      paths_[i].pivot = pivot_;
    } else {
      missing.push_back(i);
    }
  }
  for (; !missing.empty(); missing.pop_back()) {
    const auto [submap, parent, factor] = branches_[missing.back()];
    paths_.emplace(missing.back(),
                   extended(paths_.at(parent), *graph_, branches_[parent].submap, submap, factor));
  }
  return &paths_.at(indices_[id]);
}

std::vector<SubmapId> neighbourhood(const DeformationGraph& graph, SubmapId centre,
                                    double reach_m) {
  std::vector<SubmapId> ids;
  walk(graph, centre, reach_m, false, [&](SubmapId id, double /*length_m*/) { ids.push_back(id); });
  return ids;
}

std::unordered_map<SubmapId, double> lengths_around(const DeformationGraph& graph, SubmapId centre,
                                                    double reach_m) {
  return walked_lengths(graph, centre, reach_m, false);
}

std::unordered_map<SubmapId, double> route_around(const DeformationGraph& graph, SubmapId centre,
                                                  double reach_m) {
  return walked_lengths(graph, centre, reach_m, true);
}

}  // namespace lissom::loops
