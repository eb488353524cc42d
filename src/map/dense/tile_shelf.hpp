#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "geometry/cage.hpp"
#include "map/dense/tile_pager.hpp"
#include "map/dense/tile_store.hpp"
#include "map/regions.hpp"

namespace lissom::dense {

/// Keeps the tiles that are out of the store: those of inactive regions, and those that were woken
/// and wait their turn to be put back. A bend moves only a tile's cage, never its surfels.
class TileShelf {
 public:
  TileShelf(TileStore& store, TilePager& pager) : store_(store), pager_(pager) {}

  /// Takes the regions' tiles out of the store. No returns may wait in them.
  void retire(const RegionSet& regions);
  void bend(const std::function<Vector3(RegionId, const Vector3&)>& move);
  void wake(RegionId region);
  void wake_all();
  void relabel(const RegionMerge& merge);

  void append_tiles(std::vector<Tile*>& tiles) const;
  [[nodiscard]] bool has_woken() const { return !woken_.empty(); }
  /// Leaves the surfels of woken tiles waiting in the store's tiles, where their cages put them,
  /// until `budget` surfels have gone. Tiles that go where returns wait come first.
  void put_back(std::size_t budget);

 private:
  struct Shelved {
    std::unique_ptr<Tile> tile;
    Cage cage;
  };

  [[nodiscard]] bool has_moved(const Shelved& shelved) const;
  void carry(const Shelved& shelved);

  TileStore& store_;
  TilePager& pager_;
  std::map<RegionId, std::vector<Shelved>> inactive_;
  std::vector<Shelved> woken_;
};

}  // namespace lissom::dense
