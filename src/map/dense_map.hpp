#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "map/dense/active_tile.hpp"
#include "map/dense/model.hpp"
#include "map/dense/stored_tile.hpp"
#include "map/dense_surfel.hpp"
#include "map/deskewed_points.hpp"
#include "map/memory_limit.hpp"
#include "map/submaps.hpp"

namespace lissom {

namespace dense {
struct InactiveTile;

/// A tile, to be read. Before the map is finished, several may have one key.
struct ListedTile {
  TileKey key{};
  const Tile* tile = nullptr;
  const InactiveTile* inactive = nullptr;  ///< Null for an active one.
  std::size_t size = 0;
  /// Of an inactive one: while this stays, so does all that is read of it. Otherwise 0.
  std::uint64_t revision = 0;
};
}  // namespace dense

/// The dense surfel map: discs at a set spacing, which hold each surface once (docs/dense-map.md).
/// It is point-based fusion (Keller et al., 3DV 2013) for a LiDAR, after section V of Park et al.,
/// "Elasticity Meets Continuous-Time", T-RO 2022. The result does not depend on the number of
/// threads, or on the memory.
class DenseMap {
 public:
  explicit DenseMap(double resolution_m, const MemoryLimit& memory = {},
                    const BeamNoise& noise = {});
  ~DenseMap();
  DenseMap(const DenseMap&) = delete;
  DenseMap& operator=(const DenseMap&) = delete;

  /// Takes a tile of an inactive submap, from a map that is no coarser.
  void add(dense::StoredTile tile);
  /// Sets the offset that is added to the surfels' times when they are read.
  void set_time_shift(float shift_s);
  /// Takes finite returns, in the order of their times.
  void fuse(const DeskewedPoints& points);
  /// Fuses the returns that wait now, which costs more than leaving them to fuse().
  void catch_up();
  /// Removes the active surfels and waiting returns in a box at whose positions `is_gone`. That is
  /// called from any thread.
  void erase(const Eigen::AlignedBox3d& box, const std::function<bool(const Vector3&)>& is_gone);
  /// Applies changes of the submaps. No surfel moves yet: reactivated tiles are deformed and
  /// reinserted during later calls.
  void apply(const SubmapChanges& changes);
  /// Reactivates every submap and makes the final pass. Call once, after the last fuse() and
  /// apply(), and before reading.
  void finish();

  /// The active tiles within a radius, in an order that depends only on the input. They last until
  /// the next call that changes the map. Returns take up to 5 s to become surfels.
  /// Tiles that are far and have long had no returns are left out, so that they may stay on disk.
  std::vector<dense::ActiveTile> active_tiles(const Vector3& centre, double radius_m);
  [[nodiscard]] const dense::Model& model() const;

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] double area_m2() const;
  /// Passes size() surfels in all, a batch at a time, in an order that depends only on the input.
  void visit(const std::function<void(std::span<const DenseSurfel>)>& visitor) const;

  // For those that need more than visit() passes. While the map does not change, any thread may
  // call these. Before finish(), they lack the final pass and whatever has come since catch_up().
  [[nodiscard]] double resolution_m() const;
  [[nodiscard]] double tile_m() const;
  /// Those that hold surfels. After finish(), they are in the order of their keys.
  [[nodiscard]] std::vector<dense::ListedTile> tiles() const;
  /// Returns the tile's surfels, in `buffer` if they were on disk, and describes each.
  std::span<const dense::Surfel> read(const dense::ListedTile& listed,
                                      std::vector<dense::Surfel>& buffer,
                                      std::vector<DenseSurfel>& described) const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace lissom
