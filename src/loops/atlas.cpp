#include "loops/atlas.hpp"

#include <algorithm>
#include <utility>

namespace lissom::loops {

void Atlas::adopt(SavedAtlas saved, bool is_read_only) {
  for (SavedRegion& region : saved.regions) {
    graph.add(std::move(region.node));
    surfels.add(std::move(region.surfels), region.bounds, is_read_only);
    keypoints_.push_back({{}, region.keypoint_level, std::move(region.read_keypoints)});
  }
  for (const Waymarks::Mark& mark : saved.marks) saved_marks.add(mark);
  saved_end_ = graph.end();
}

bool Atlas::is_saved_piece(int piece) const {
  for (RegionId id = 0; id < saved_end_; ++id) {
    if (graph[id].piece == piece) return true;
  }
  return false;
}

RegionId Atlas::found(const Vector3& centre, double radius_m, int piece) {
  surfels.add();
  keypoints_.emplace_back();
  return active_.emplace_back(graph.add(centre, radius_m, piece));
}

void Atlas::wake(RegionId id) {
  active_.push_back(id);
  if (!surfels.is_read_only(id)) keypoints_[id] = {};
  note(Change::kWakeOrMerge).woken.push_back(id);
  for (const RegionId other : surfels.wake(id)) {
    if (other < id || surfels.is_read_only(other) ||
        (graph[other].centre - graph[id].centre).norm() > graph[id].radius_m) {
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
  saved_marks.bend(*bend, graph);
  for (RegionId id = 0; id < graph.end(); ++id) {
    if (!bend->moves(id)) continue;
    graph.move(id, bend->of_node(id));
    for (auto& level : keypoints_[id].found) {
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
  if (keypoints_[id].is_saved(level)) {
    last_read_ = keypoints_[id].read();
    for (Keypoint& keypoint : last_read_) {
      keypoint.map_from_keypoint = graph[id].moved * keypoint.map_from_keypoint;
    }
    return last_read_;
  }
  auto& known = keypoints_[id].found[level];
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

AtlasContents Atlas::contents(int keypoint_level) const {
  return {graph,
          waymarks,
          saved_marks,
          [this](RegionId id, int level, const SurfelVisitor& visitor) {
            surfels.visit(id, level, visitor);
          },
          keypoint_level,
          [this, keypoint_level](RegionId id) { return find_keypoints(id, keypoint_level); }};
}

AtlasContents Atlas::snapshot() const {
  std::vector<CagedSurfels> frozen;
  frozen.reserve(graph.end());
  for (RegionId id = 0; id < graph.end(); ++id) frozen.push_back(surfels.freeze(id));
  return {graph,
          waymarks,
          saved_marks,
          [frozen = std::move(frozen)](RegionId id, int level, const SurfelVisitor& visitor) {
            frozen[id].visit(level, visitor);
          },
          0,
          {}};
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
