#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "geometry/cage.hpp"
#include "map/dense/model.hpp"
#include "map/dense/stored_tile.hpp"
#include "map/dense/tile_pager.hpp"
#include "map/dense/tile_store.hpp"
#include "map/regions.hpp"

namespace lissom::dense {

struct Shelved {
  std::unique_ptr<Tile> tile;  ///< Of a stored one, only the owner counts.
  Cage cage;
  std::unique_ptr<StoredTile> stored;

  [[nodiscard]] std::size_t size() const { return stored ? stored->size : tile->size(); }
};

/// Keeps the tiles that are out of the store: those of inactive regions, and those that were woken
/// and wait their turn to be put back. A bend moves only a tile's cage, never its surfels.
class TileShelf {
 public:
  TileShelf(TileStore& store, TilePager& pager, const Model& model)
      : store_(store), pager_(pager), model_(model) {}

  /// Its region is inactive.
  void add(StoredTile stored);
  /// Takes the regions' tiles out of the store. No returns may wait in them.
  void retire(const RegionSet& regions);
  void bend(const std::function<Vector3(RegionId, const Vector3&)>& move);
  void wake(RegionId region);
  void wake_all();
  void relabel(const RegionMerge& merge);

  [[nodiscard]] std::vector<const Shelved*> all() const;
  /// The cube that its middle now lies in.
  [[nodiscard]] TileKey key_of(const Shelved& shelved) const;
  /// Its surfels where they now are, relative to that cube.
  [[nodiscard]] Layer peek(const Shelved& shelved) const;
  [[nodiscard]] bool has_woken() const { return !woken_.empty(); }
  /// Leaves the surfels of woken tiles waiting in the store's tiles, where their cages put them,
  /// until `budget` surfels have gone. Tiles that go where returns wait come first.
  void put_back(std::size_t budget);

 private:
  [[nodiscard]] Vector3 origin_of(const Shelved& shelved) const;
  /// Where they were before any bend.
  [[nodiscard]] Layer surfels_of(const Shelved& shelved) const;
  [[nodiscard]] bool has_moved(const Shelved& shelved) const;
  void carry(const Shelved& shelved);

  TileStore& store_;
  TilePager& pager_;
  const Model& model_;
  std::map<RegionId, std::vector<Shelved>> inactive_;
  std::vector<Shelved> woken_;
};

}  // namespace lissom::dense
