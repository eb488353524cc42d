#include "loops/conflicts.hpp"

#include <algorithm>
#include <optional>

#include "loops/active_submaps.hpp"
#include "loops/consistency.hpp"
#include "loops/footprint.hpp"
#include "loops/graph_paths.hpp"

namespace lissom::loops {
namespace {

using PathAnchor = TrajectoryAnchors::Anchor;

/// At one anchor, against the earlier submaps that overlap it and are not of its own pass.
std::optional<Conflict> conflict_at(const Atlas& atlas, const PathAnchor& anchor) {
  const DeformationGraph& graph = atlas.graph;
  const SubmapId id = graph.resolve(anchor.submap);
  const double radius_m = graph[id].radius_m;
  SubmapSet own(atlas.surfels, neighbourhood(graph, id, kRecentInRadii * radius_m));
  const std::vector<SubmapId> others = other_passes_over(atlas, own.ids(), id);
  if (others.empty()) return {};
  const int level = own.finest_level() + 1;
  const Consistency consistency =
      check_consistency(own.at(level), SubmapSet(atlas.surfels, others).at(level), {});
  if (!consistency.is_conflict()) return {};
  const SubmapId nearest = std::ranges::min(others, {}, [&](SubmapId other) {
    return (graph[other].centre - anchor.position).squaredNorm();
  });
  const PathAnchor* before = atlas.visit_near(nearest, anchor.position);
  return Conflict{anchor.stamp_ns,
                  anchor.stamp_ns,
                  0,
                  anchor.stamp_ns,
                  (before != nullptr ? *before : anchor).stamp_ns,
                  consistency.may_have_changed()};
}

}  // namespace

std::vector<SubmapId> other_passes_over(const Atlas& atlas, std::span<const SubmapId> ids,
                                        SubmapId end) {
  const DeformationGraph& graph = atlas.graph;
  const SubmapId id = ids.front();
  const std::vector<SubmapId> own_pass =
      neighbourhood(graph, id, kOwnPassInRadii * graph[id].radius_m);
  std::vector<SubmapId> others = SubmapFootprint(atlas, ids, {}).overlapped(atlas);
  std::erase_if(others, [&](SubmapId other) {
    return other >= end || graph[other].segment != graph[id].segment ||
           graph[other].kept != other || std::ranges::count(own_pass, other) > 0;
  });
  return others;
}

std::vector<Conflict> find_conflicts(const Atlas& atlas, const TrajectoryAnchors& anchors) {
  std::vector<Conflict> conflicts;
  const PathAnchor* tested = nullptr;
  bool was_in_conflict = false;
  for (const PathAnchor& anchor : anchors.anchors()) {
    const double step_m =
        tested == nullptr ? HUGE_VAL : (anchor.position - tested->position).norm();
    if (step_m < atlas.graph[anchor.submap].radius_m && &anchor != &anchors.anchors().back())
      continue;
    tested = &anchor;
    const std::optional<Conflict> here = conflict_at(atlas, anchor);
    if (here && was_in_conflict && !anchor.begins_segment) {
      Conflict& last = conflicts.back();
      last.to_ns = here->to_ns;
      last.length_m += step_m;
      last.may_have_changed = last.may_have_changed && here->may_have_changed;
    } else if (here) {
      conflicts.push_back(*here);
    }
    was_in_conflict = here.has_value();
  }
  return conflicts;
}

}  // namespace lissom::loops
