#pragma once

#include <optional>
#include <span>
#include <vector>

#include "map/regions.hpp"

namespace lissom::loops {

/// How much more than usual two regions may be off against each other.
struct Slack {
  Vector3 along_m = Vector3::Zero();  ///< In one direction, as along a tunnel.
  double any_m = 0;
  /// Only this much of `any_m` holds along `up`, where that is not zero.
  static constexpr double kUpwardShare = 0.25;
  Vector3 up = Vector3::Zero();
  double turn_rad = 0;
  /// Dead reckoning alone joins the two: they were never in sight together.
  bool is_blind = false;

  [[nodiscard]] double size_m() const { return along_m.norm() + any_m; }
  /// Takes the unit ball to the shifts that it allows. Those of a chain add up.
  [[nodiscard]] Matrix3 ellipsoid_m() const {
    return along_m * along_m.normalized().transpose() +
           any_m * (Matrix3::Identity() - (1 - kUpwardShare) * up * up.transpose());
  }
};

struct Tie {
  RegionId other = 0;
  Slack slack;
};

struct Node {
  Vector3 centre = Vector3::Zero();
  double radius_m = 0;
  Vector3 up = Vector3::Zero();  ///< As the IMU had it while the region was in sight, or zero.
  int piece = 0;                 ///< Ties join all the nodes of a piece, and no others.
  RegionId kept = 0;             ///< Itself, unless it has been merged into another.
  std::vector<Tie> ties;
  Pose moved;  ///< By all bends since it was founded or loaded.
};

/// The way from one node to another along which least error can have built up.
struct Route {
  double length_m = 0;
  Matrix3 slack_m = Matrix3::Zero();
  double slack_rad = 0;
};

/// One node for each region, tied to those near it that were in sight at the same time. So two
/// passes through a place are not tied before a closure has aligned them.
class DeformationGraph {
 public:
  RegionId add(const Vector3& centre, double radius_m, int piece);
  /// Takes a node of a saved map, whose ties are known from both ends.
  void add(Node node);
  /// Nodes that are tied already stay as they are, unless their tie was blind.
  void tie(RegionId first, RegionId second, const Slack& slack = {});
  void merge(RegionId gone, RegionId kept);
  /// Moves a node rigidly. Its ties take the new shape as their shape at rest.
  void move(RegionId id, const Pose& motion);
  void set_up(RegionId id, const Vector3& up) { nodes_[id].up = up; }
  void join_pieces(int gone, int kept);

  /// One more than the highest id. Merged nodes keep theirs.
  [[nodiscard]] RegionId end() const { return static_cast<RegionId>(nodes_.size()); }
  [[nodiscard]] std::size_t live_nodes() const { return nodes_.size() - merged_; }
  [[nodiscard]] const Node& operator[](RegionId id) const { return nodes_[id]; }
  /// The node that stands for this one now.
  [[nodiscard]] RegionId resolve(RegionId id) const;
  /// By id: nothing for the nodes of other pieces.
  [[nodiscard]] std::vector<std::optional<Route>> routes_from(std::span<const RegionId> ids) const;

 private:
  std::vector<Node> nodes_;
  std::size_t merged_ = 0;
};

}  // namespace lissom::loops
