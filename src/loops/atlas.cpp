#include "loops/atlas.hpp"

#include <algorithm>
#include <utility>

namespace lissom::loops {

RegionId Atlas::found(const Vector3& centre, double radius_m, int piece) {
  surfels.add();
  keypoints_.emplace_back();
  return active_.emplace_back(graph.add(centre, radius_m, piece));
}

void Atlas::wake(RegionId id) {
  active_.push_back(id);
  keypoints_[id] = {};
  note(Change::kWakeOrMerge).woken.push_back(id);
  for (const RegionId other : surfels.wake(id)) {
    if (other < id || (graph[other].centre - graph[id].centre).norm() > graph[id].radius_m) {
      continue;
    }
    surfels.merge(other, id);
    graph.merge(other, id);
    std::erase(active_, other);
    note(Change::kWakeOrMerge).merged.push_back({other, id});
  }
}

void Atlas::retire(RegionId id) {
  std::erase(active_, id);
  surfels.retire(id);
  note(Change::kRetire).retired.push_back(id);
}

void Atlas::retire_all() {
  while (!active_.empty()) retire(active_.back());
}

void Atlas::bend(std::vector<NodeMotion> motions) {
  const auto bend = std::make_shared<const Bend>(graph, std::move(motions));
  surfels.bend(*bend);
  waymarks.bend(*bend, graph);
  for (RegionId id = 0; id < graph.end(); ++id) {
    if (!bend->moves(id)) continue;
    graph.move(id, bend->of_node(id));
    for (auto& level : keypoints_[id]) {
      if (!level) continue;
      for (Keypoint& keypoint : *level) {
        keypoint.map_from_keypoint = bend->of_node(id) * keypoint.map_from_keypoint;
      }
    }
  }
  note(Change::kBend).bend = [bend](RegionId id, const Vector3& point) {
    return bend->move(id, point);
  };
}

void Atlas::set_in_sight(std::span<const RegionId> ids) {
  std::vector<RegionInSight>& in_sight = note(Change::kSight).in_sight;
  in_sight.clear();
  for (const RegionId id : ids) in_sight.push_back({id, graph[id].centre});
}

const std::vector<Keypoint>& Atlas::keypoints(RegionId id, int level) {
  auto& known = keypoints_[id][level];
  if (!known) known = find_keypoints(id, level);
  return *known;
}

std::vector<Keypoint> Atlas::find_keypoints(RegionId id, int level) const {
  std::vector<Facet> facets;
  surfels.gather(id, level, facets);
  for (const auto& [other, slack] : graph[id].ties) {
    if (!slack.is_blind) surfels.gather(other, level, facets);
  }
  return loops::find_keypoints(id, facets, level);
}

std::vector<RegionChanges> Atlas::take_changes() {
  return std::exchange(changes_, {});
}

RegionChanges& Atlas::note(Change change) {
  if (changes_.empty() || change < last_change_ || change == Change::kBend) changes_.emplace_back();
  last_change_ = change;
  return changes_.back();
}

}  // namespace lissom::loops
