#include "loops/atlas.hpp"

#include <algorithm>
#include <utility>

#include "loops/graph_paths.hpp"

namespace lissom::loops {

void Atlas::add_saved(SavedAtlas saved, bool is_read_only) {
  const SubmapId first = graph.end();
  graph.append(saved.graph);
  for (SubmapId id = first; id < graph.end(); ++id)
    largest_radius_m_ = std::max(largest_radius_m_, graph[id].radius_m);
  for (SavedSubmap& submap : saved.submaps) {
    surfels.add(std::move(submap.surfels), submap.bounds, is_read_only);
    keypoints_.push_back({{}, submap.keypoint_level, std::move(submap.read_keypoints)});
  }
  for (TrajectoryAnchors::Anchor& anchor : saved.anchors) {
    anchor.submap += first;
    saved_anchors.add(anchor);
  }
  saved_end_ = graph.end();
}

bool Atlas::is_saved_segment(int segment) const {
  for (SubmapId id = 0; id < saved_end_; ++id) {
    if (graph[id].segment == segment) return true;
  }
  return false;
}

SubmapId Atlas::create_submap(const Vector3& centre, double radius_m, int segment) {
  surfels.add();
  keypoints_.emplace_back();
  largest_radius_m_ = std::max(largest_radius_m_, radius_m);
  return active_.emplace_back(graph.add(centre, radius_m, segment));
}

void Atlas::reactivate(SubmapId id) {
  active_.push_back(id);
  if (!surfels.is_read_only(id)) keypoints_[id] = {};
  record(Change::kReactivateOrMerge).reactivated.push_back(id);
  for (const SubmapId other : surfels.reactivate(id)) {
    if (other < id || surfels.is_read_only(other) ||
        (graph[other].centre - graph[id].centre).norm() > graph[id].radius_m) {
      continue;
    }
    surfels.merge(other, id);
    graph.merge(other, id);
    std::erase(active_, other);
    record(Change::kReactivateOrMerge).merged.push_back({other, id});
  }
}

void Atlas::deactivate(SubmapId id) {
  std::erase(active_, id);
  surfels.deactivate(id);
  record(Change::kDeactivate).deactivated.push_back(id);
}

void Atlas::deactivate_all() {
  while (!active_.empty()) deactivate(active_.back());
}

void Atlas::deform(std::vector<NodeMotion> motions) {
  const auto deformation = std::make_shared<const Deformation>(graph, std::move(motions));
  surfels.deform(*deformation);
  anchors.deform(*deformation, graph);
  saved_anchors.deform(*deformation, graph);
  for (SubmapId id = 0; id < graph.end(); ++id) {
    if (!deformation->moves(id)) continue;
    graph.move(id, deformation->of_node(id));
    for (auto& level : keypoints_[id].computed) {
      if (level) level->moved = deformation->of_node(id) * level->moved;
    }
  }
  record(Change::kDeform).deform = [deformation](SubmapId id, const Vector3& point) {
    return deformation->move(id, point);
  };
}

std::vector<TimedGain> Atlas::shrink(std::span<const CovarianceGain> gains) {
  saved_anchors.shrink(gains, graph);
  return anchors.shrink(gains, graph);
}

const TrajectoryAnchors::Anchor* Atlas::visit_near(SubmapId id, const Vector3& point) const {
  std::vector<SubmapId> near = neighbourhood(graph, id, kOwnPassInRadii * graph[id].radius_m);
  std::ranges::sort(near);
  const TrajectoryAnchors::Anchor* best = nullptr;
  for (const TrajectoryAnchors* of_map : {&saved_anchors, &anchors}) {
    for (const TrajectoryAnchors::Anchor& anchor : of_map->anchors()) {
      const bool is_nearer = best == nullptr || (anchor.position - point).squaredNorm() <
                                                    (best->position - point).squaredNorm();
      if (is_nearer && std::ranges::binary_search(near, graph.resolve(anchor.submap)))
        best = &anchor;
    }
  }
  return best;
}

void Atlas::set_visible(std::span<const SubmapId> ids) {
  std::vector<VisibleSubmap>& visible = record(Change::kVisibility).visible;
  visible.clear();
  for (const SubmapId id : ids) visible.push_back({id, graph[id].centre});
}

const std::vector<Keypoint>& Atlas::keypoints(SubmapId id, int level) {
  Pose moved = graph[id].moved;
  if (keypoints_[id].is_saved(level)) {
    last_read_ = keypoints_[id].read();
  } else {
    auto& known = keypoints_[id].computed[level];
    if (!known) known = {{find_keypoints(id, level), surfels.overflow}, {}};
    const std::span<const Keypoint> stored = known->keypoints.peek(last_read_);
    if (stored.empty() || stored.data() != last_read_.data())
      last_read_.assign(stored.begin(), stored.end());
    moved = known->moved;
  }
  for (Keypoint& keypoint : last_read_)
    keypoint.map_from_keypoint = moved * keypoint.map_from_keypoint;
  return last_read_;
}

std::vector<Keypoint> Atlas::find_keypoints(SubmapId id, int level) const {
  std::vector<PlanarSurfel> planar;
  surfels.append_planar(id, level, planar);
  for (const Edge& edge : graph[id].edges) {
    if (edge.is_covisible) surfels.append_planar(edge.other, level, planar);
  }
  return loops::find_keypoints(id, planar, level);
}

AtlasContents Atlas::contents(int keypoint_level) const {
  return {graph,
          anchors,
          saved_anchors,
          [this](SubmapId id, int level, const SurfelVisitor& visitor) {
            surfels.visit(id, level, visitor);
          },
          keypoint_level,
          [this, keypoint_level](SubmapId id) { return find_keypoints(id, keypoint_level); }};
}

AtlasContents Atlas::snapshot() const {
  std::vector<DeformedSurfels> frozen;
  frozen.reserve(graph.end());
  for (SubmapId id = 0; id < graph.end(); ++id) frozen.push_back(surfels.freeze(id));
  return {graph,
          anchors,
          saved_anchors,
          [frozen = std::move(frozen)](SubmapId id, int level, const SurfelVisitor& visitor) {
            frozen[id].visit(level, visitor);
          },
          0,
          {}};
}

void Atlas::transfer(Tape& tape) {
  tape(graph, anchors, saved_anchors, saved_end_, active_);
  if (!tape.is_read()) return;
  for (const SubmapId id : active_) {
    surfels.reactivate(id);
    record(Change::kReactivateOrMerge).reactivated.push_back(id);
  }
}

std::vector<SubmapChanges> Atlas::take_changes() {
  return std::exchange(changes_, {});
}

SubmapChanges& Atlas::record(Change change) {
  if (changes_.empty() || change < last_change_ || change == Change::kDeform)
    changes_.emplace_back();
  last_change_ = change;
  return changes_.back();
}

}  // namespace lissom::loops
