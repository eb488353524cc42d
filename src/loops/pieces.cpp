#include "loops/pieces.hpp"

#include <algorithm>
#include <map>

#include "geometry/rotation.hpp"
#include "loops/graph_solver.hpp"

namespace lissom::loops {
namespace {

constexpr double kRoomBetweenM = 10;

}  // namespace

std::vector<int> list_pieces(const Atlas& atlas) {
  std::vector<int> pieces;
  for (const Waymarks* way : {&atlas.saved_marks, &atlas.waymarks}) {
    for (const Waymarks::Mark& mark : way->marks()) {
      const int piece = atlas.graph[mark.region].piece;
      if (std::ranges::count(pieces, piece) == 0) pieces.push_back(piece);
    }
  }
  return pieces;
}

Vector3 up_in(const Atlas& atlas, int piece) {
  for (const Waymarks* way : {&atlas.waymarks, &atlas.saved_marks}) {
    for (auto mark = way->marks().rbegin(); mark != way->marks().rend(); ++mark) {
      const Node& node = atlas.graph[atlas.graph.resolve(mark->region)];
      if (node.piece == piece) return node.up;
    }
  }
  return Vector3::Zero();
}

std::vector<NodeMotion> lay_out_pieces(const Atlas& atlas, int staying) {
  std::map<int, Eigen::AlignedBox3d> bounds;
  for (RegionId id = 0; id < atlas.graph.end(); ++id) {
    bounds[atlas.graph[id].piece].extend(atlas.surfels.bounds(id)).extend(atlas.graph[id].centre);
  }
  const Vector3 up = up_in(atlas, staying);
  const Vector3 row = (Vector3::UnitX() - up * up.x()).normalized();
  std::map<int, double> places_m;
  double end_m = 0;
  for (const int piece : list_pieces(atlas)) {
    const double width_m = bounds[piece].diagonal().norm() + kRoomBetweenM;
    places_m[piece] = end_m + width_m / 2;
    end_m += width_m;
  }
  std::map<int, NodeMotion> of_piece;
  for (const auto& [piece, place_m] : places_m) {
    if (piece == staying) continue;
    const Vector3 own_up = up_in(atlas, piece);
    const Quaternion turn =
        up.isZero() || own_up.isZero() ? Quaternion::Identity() : shortest_turn(own_up, up);
    const Vector3 centre = bounds[staying].center() + (place_m - places_m[staying]) * row;
    of_piece[piece] = {NodeMotion::Kind::kRigid, {turn, centre - turn * bounds[piece].center()}};
  }
  std::vector<NodeMotion> motions;
  for (RegionId id = 0; id < atlas.graph.end(); ++id) {
    motions.push_back(of_piece[atlas.graph[id].piece]);
  }
  return motions;
}

std::vector<NodeMotion> undo_saved_bends(const Atlas& atlas) {
  Demand demand;
  for (RegionId id = 0; atlas.is_saved(id); ++id) {
    demand.placed.emplace_back(id, atlas.graph[id].moved.inverse());
  }
  return solve_graph(atlas.graph, demand).motions;
}

}  // namespace lissom::loops
