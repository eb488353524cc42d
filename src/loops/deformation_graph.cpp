#include "loops/deformation_graph.hpp"

#include <algorithm>
#include <functional>
#include <queue>
#include <utility>

namespace lissom::loops {
namespace {

/// A metre of slack spoils as much as this many metres of good tracking.
constexpr double kLengthPerSlack = 50;

double cost_of(const Route& route) {
  return route.length_m + kLengthPerSlack * route.slack_m.trace();
}

void tie_one_way(Node& node, const Tie& tie) {
  const auto known = std::ranges::find(node.ties, tie.other, &Tie::other);
  if (known == node.ties.end()) {
    node.ties.push_back(tie);
  } else if (known->slack.is_blind && !tie.slack.is_blind) {
    *known = tie;
  }
}

}  // namespace

RegionId DeformationGraph::add(const Vector3& centre, double radius_m, int piece) {
  nodes_.push_back({centre, radius_m, Vector3::Zero(), piece, end(), {}, {}});
  return nodes_.back().kept;
}

void DeformationGraph::add(Node node) {
  if (node.kept != end()) ++merged_;
  nodes_.push_back(std::move(node));
}

void DeformationGraph::tie(RegionId first, RegionId second, const Slack& slack) {
  if (first == second) return;
  tie_one_way(nodes_[first], {second, slack});
  tie_one_way(nodes_[second], {first, slack});
}

void DeformationGraph::merge(RegionId gone, RegionId kept) {
  for (const auto& [other, slack] : std::exchange(nodes_[gone].ties, {})) {
    std::erase_if(nodes_[other].ties, [&](const Tie& back) { return back.other == gone; });
    tie(kept, other, slack);
  }
  nodes_[gone].kept = kept;
  ++merged_;
}

void DeformationGraph::move(RegionId id, const Pose& motion) {
  Node& node = nodes_[id];
  node.centre = motion * node.centre;
  node.moved = motion * node.moved;
  node.up = motion.rotation * node.up;
  for (Tie& tie : node.ties) {
    tie.slack.along_m = motion.rotation * tie.slack.along_m;
    tie.slack.up = motion.rotation * tie.slack.up;
  }
}

void DeformationGraph::join_pieces(int gone, int kept) {
  for (Node& node : nodes_) {
    if (node.piece == gone) node.piece = kept;
  }
}

RegionId DeformationGraph::resolve(RegionId id) const {
  while (nodes_[id].kept != id) id = nodes_[id].kept;
  return id;
}

std::vector<std::optional<Route>> DeformationGraph::routes_from(
    std::span<const RegionId> ids) const {
  std::vector<std::optional<Route>> routes(nodes_.size());
  using Entry = std::pair<double, RegionId>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  for (const RegionId id : ids) {
    routes[id] = Route{};
    queue.emplace(0, id);
  }
  while (!queue.empty()) {
    const auto [cost, id] = queue.top();
    queue.pop();
    const Route here = *routes[id];
    if (cost > cost_of(here)) continue;
    for (const auto& [other, slack] : nodes_[id].ties) {
      const Route onward = {here.length_m + (nodes_[other].centre - nodes_[id].centre).norm(),
                            here.slack_m + slack.ellipsoid_m(), here.slack_rad + slack.turn_rad};
      if (routes[other] && cost_of(*routes[other]) <= cost_of(onward)) continue;
      routes[other] = onward;
      queue.emplace(cost_of(onward), other);
    }
  }
  return routes;
}

}  // namespace lissom::loops
