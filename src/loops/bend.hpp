#pragma once

#include <cstdint>
#include <vector>

#include "loops/deformation_graph.hpp"

namespace lissom::loops {

/// What a solution does to one node.
struct NodeMotion {
  enum class Kind : std::uint8_t {
    kStill,    ///< Its region stays where it is.
    kRigid,    ///< Its region moves as one body.
    kBlended,  ///< Its region shares in the motions of the nodes round it.
  };
  Kind kind = Kind::kStill;
  Pose motion;
};

/// A deformation of the map. It keeps what it needs of the graph as it was before.
class Bend {
 public:
  /// One motion for each node.
  Bend(const DeformationGraph& graph, std::vector<NodeMotion> motions);

  [[nodiscard]] bool moves(RegionId id) const {
    return id < motions_.size() && motions_[id].kind != NodeMotion::Kind::kStill;
  }
  /// The rigid motion of what lies close round a point of a region: a blend of the nearest nodes
  /// among the region's own and those tied to it.
  [[nodiscard]] Pose at(RegionId id, const Vector3& point) const;
  [[nodiscard]] Vector3 move(RegionId id, const Vector3& point) const {
    return at(id, point) * point;
  }
  /// The motion of a node that moves.
  [[nodiscard]] const Pose& of_node(RegionId id) const { return motions_[id].motion; }

 private:
  std::vector<NodeMotion> motions_;
  std::vector<Vector3> centres_;
  std::vector<RegionId> partners_;  ///< Node by node, each list from its entry in starts_.
  std::vector<std::size_t> starts_;
};

}  // namespace lissom::loops
