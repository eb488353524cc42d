#include "loops/segments.hpp"

#include <algorithm>
#include <map>

#include "geometry/rotation.hpp"
#include "loops/graph_solver.hpp"

namespace lissom::loops {
namespace {

/// Far enough apart that nobody takes two segments for one map.
constexpr double kSegmentSpacingM = 10;

}  // namespace

std::vector<int> list_segments(const Atlas& atlas) {
  std::vector<int> segments;
  for (const TrajectoryAnchors* anchors : {&atlas.saved_anchors, &atlas.anchors}) {
    for (const TrajectoryAnchors::Anchor& anchor : anchors->anchors()) {
      const int segment = atlas.graph[anchor.submap].segment;
      if (std::ranges::count(segments, segment) == 0) segments.push_back(segment);
    }
  }
  return segments;
}

Vector3 up_in(const Atlas& atlas, int segment) {
  for (const TrajectoryAnchors* anchors : {&atlas.anchors, &atlas.saved_anchors}) {
    for (auto anchor = anchors->anchors().rbegin(); anchor != anchors->anchors().rend(); ++anchor) {
      const SubmapId id = atlas.graph.resolve(anchor->submap);
      if (atlas.graph[id].segment == segment) return atlas.graph.up(id);
    }
  }
  return Vector3::Zero();
}

std::vector<NodeMotion> lay_out_segments(const Atlas& atlas, int staying) {
  std::map<int, Eigen::AlignedBox3d> bounds;
  for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
    bounds[atlas.graph[id].segment].extend(atlas.surfels.bounds(id)).extend(atlas.graph[id].centre);
  }
  const Vector3 up = up_in(atlas, staying);
  const Vector3 row = (Vector3::UnitX() - up * up.x()).normalized();
  std::map<int, double> places_m;
  double end_m = 0;
  for (const int segment : list_segments(atlas)) {
    const double width_m = bounds[segment].diagonal().norm() + kSegmentSpacingM;
    places_m[segment] = end_m + width_m / 2;
    end_m += width_m;
  }
  std::map<int, NodeMotion> of_segment;
  for (const auto& [segment, place_m] : places_m) {
    if (segment == staying) continue;
    const Vector3 own_up = up_in(atlas, segment);
    const Quaternion rotation =
        up.isZero() || own_up.isZero() ? Quaternion::Identity() : shortest_rotation(own_up, up);
    const Vector3 centre = bounds[staying].center() + (place_m - places_m[staying]) * row;
    of_segment[segment] = {NodeMotion::Kind::kRigid,
                           {rotation, centre - rotation * bounds[segment].center()}};
  }
  std::vector<NodeMotion> motions;
  for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
    motions.push_back(of_segment[atlas.graph[id].segment]);
  }
  return motions;
}

std::vector<NodeMotion> undo_saved_deformation(const Atlas& atlas) {
  GraphProblem problem;
  for (SubmapId id = 0; atlas.is_saved(id); ++id) {
    problem.prescribed.emplace_back(id, atlas.graph[id].moved.inverse());
  }
  return solve_graph(atlas.graph, problem).motions;
}

}  // namespace lissom::loops
