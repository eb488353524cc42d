#pragma once

#include <tsl/robin_map.h>

#include <Eigen/Geometry>
#include <memory>
#include <vector>

#include "map/dense/tile.hpp"
#include "map/deskewed_points.hpp"
#include "map/submaps.hpp"

namespace lissom::dense {

/// The active part of the dense map: a spatial hash of tiles. It queues returns in their tiles, and
/// decides when a tile is due to be fused.
class TileStore {
 public:
  TileStore(double edge_m, const VisibleSubmaps& visible) : edge_m_(edge_m), visible_(visible) {}

  /// Leaves each return waiting in its tile.
  void add(const DeskewedPoints& points);
  /// An empty layer that waits in a tile, for the caller to fill. A new tile gets the submap.
  Layer& start_layer(const TileKey& key, SubmapId submap);

  /// The tiles whose returns are many or old enough to be fused now, which the caller must do,
  /// and those in which layers wait.
  std::vector<Tile*> take_due(double time_s);
  /// Likewise, every tile in which anything waits, or every such tile of some submaps.
  std::vector<Tile*> take_waiting();
  std::vector<Tile*> take_waiting(const SubmapSet& submaps);

  [[nodiscard]] Neighbourhood neighbourhood(Tile& centre) const;

  /// Hands over the submaps' tiles, in which nothing may wait.
  std::vector<std::unique_ptr<Tile>> remove(const SubmapSet& submaps);
  /// Takes a tile back. If its cube is taken, the larger set of surfels stays, and a tile with the
  /// smaller is returned, to be merged in.
  std::unique_ptr<Tile> restore(std::unique_ptr<Tile> tile);
  void relabel(const SubmapMerge& merge);

  [[nodiscard]] double edge_m() const { return edge_m_; }
  [[nodiscard]] TileKey key_of(const Vector3& point) const;
  [[nodiscard]] Vector3 origin(const TileKey& key) const;
  [[nodiscard]] Vector3 origin(const Tile& tile) const { return origin(tile.key); }
  [[nodiscard]] bool is_receiving(const TileKey& key) const;
  [[nodiscard]] bool has_waiting() const { return !waiting_.empty(); }
  /// In the order of their keys.
  [[nodiscard]] std::vector<Tile*> all() const;
  /// Those whose cubes come within the radius, likewise.
  [[nodiscard]] std::vector<Tile*> near(const Vector3& centre, double radius_m) const;
  /// Those whose cubes meet any of the boxes, likewise.
  [[nodiscard]] std::vector<Tile*> meeting(const std::vector<Eigen::AlignedBox3d>& boxes) const;

 private:
  class Sorter;

  /// A tile in which the caller will leave something waiting. A new one gets the submap.
  Tile& tile_at(const TileKey& key, SubmapId submap);
  Tile& receiving_tile(const TileKey& key);
  template <typename Predicate>
  std::vector<Tile*> take_if(Predicate is_taken);

  double edge_m_;
  const VisibleSubmaps& visible_;
  tsl::robin_map<TileKey, std::unique_ptr<Tile>, TileKeyHash> tiles_;
  std::vector<Tile*> waiting_;
};

}  // namespace lissom::dense
