#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "geometry/deferred_deformation.hpp"
#include "map/dense/model.hpp"
#include "map/dense/stored_tile.hpp"
#include "map/dense/tile_pager.hpp"
#include "map/dense/tile_store.hpp"
#include "map/submaps.hpp"

namespace lissom::dense {

/// A tile outside the active map, with the deformation that its surfels have yet to undergo.
struct InactiveTile {
  std::unique_ptr<Tile> tile;  ///< Of a stored one, only the owner counts.
  DeferredDeformation deformation;
  std::unique_ptr<StoredTile> stored;
  std::uint64_t revision = 0;  ///< No other tile has had it, and it changes if the tile moves.

  [[nodiscard]] std::size_t size() const { return stored ? stored->size : tile->size(); }
};

/// The inactive part of the dense map: the tiles of inactive submaps, and reactivated ones that
/// wait to be reinserted. A map deformation updates only each tile's DeferredDeformation, so its
/// cost does not depend on the number of surfels.
class InactiveTiles {
 public:
  InactiveTiles(TileStore& store, TilePager& pager, const Model& model)
      : store_(store), pager_(pager), model_(model) {}

  /// Adds a tile of a saved map, whose submap is inactive.
  void add(StoredTile stored);
  /// Takes the submaps' tiles out of the store. No returns may wait in them.
  void deactivate(const SubmapSet& submaps);
  void deform(const std::function<Vector3(SubmapId, const Vector3&)>& move);
  void reactivate(SubmapId submap);
  void reactivate_all();
  void relabel(const SubmapMerge& merge);

  [[nodiscard]] std::vector<const InactiveTile*> all() const;
  /// The cube that its middle now lies in.
  [[nodiscard]] TileKey key_of(const InactiveTile& inactive) const;
  /// Its surfels where they now are, relative to that cube.
  [[nodiscard]] Layer peek(const InactiveTile& inactive) const;
  [[nodiscard]] bool has_reactivated() const { return !reactivated_.empty(); }
  /// Deforms reactivated tiles and queues their surfels as layers in the store, until `budget`
  /// surfels have gone. Tiles that go where returns are waiting come first.
  void reinsert(std::size_t budget);

 private:
  [[nodiscard]] Vector3 origin_of(const InactiveTile& inactive) const;
  /// Where they were before any deformation.
  [[nodiscard]] Layer surfels_of(const InactiveTile& inactive) const;
  [[nodiscard]] bool has_moved(const InactiveTile& inactive) const;
  void move_to_store(const InactiveTile& inactive);

  TileStore& store_;
  TilePager& pager_;
  const Model& model_;
  std::map<SubmapId, std::vector<InactiveTile>> inactive_;
  std::deque<InactiveTile> reactivated_;
  std::uint64_t revisions_ = 0;
};

}  // namespace lissom::dense
