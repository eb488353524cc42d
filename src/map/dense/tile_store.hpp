#pragma once

#include <tsl/robin_map.h>

#include <deque>
#include <vector>

#include "map/dense/tile.hpp"
#include "map/settled_points.hpp"

namespace lissom::dense {

/// Owns the tiles, hands returns to them, and decides when and in which order they are worked on.
class TileStore {
 public:
  explicit TileStore(double edge_m) : edge_m_(edge_m) {}

  /// Leaves each return waiting in its tile.
  void add(const SettledPoints& points);
  /// The tiles whose returns are many or old enough to be fused now, which the caller must do.
  std::vector<Tile*> take_ripe(double time_s);
  /// Likewise, every tile in which returns wait.
  std::vector<Tile*> take_waiting();

  /// Splits work into waves, to be run in turn. No two neighbourhoods of one wave share a tile.
  std::vector<std::vector<Neighbourhood>> waves(std::vector<Tile*> chosen);

  [[nodiscard]] Vector3 origin(const Tile& tile) const;
  /// In the order of their making.
  std::deque<Tile>& all() { return tiles_; }

 private:
  struct KeyHash {
    std::size_t operator()(const TileKey& key) const;
  };

  Tile& tile_at(const TileKey& key);
  Neighbourhood neighbourhood(Tile& centre) const;

  double edge_m_;
  std::deque<Tile> tiles_;
  tsl::robin_map<TileKey, Tile*, KeyHash> by_key_;
  std::vector<Tile*> waiting_;
};

}  // namespace lissom::dense
