#pragma once

#include <vector>

#include "map/dense/surfel_index.hpp"
#include "map/dense/tile.hpp"

namespace lissom::dense {

/// A copy of one tile's surfels and of the halo round it, in the tile's frame, with an index.
/// Work on it sees no seams. The ids run first through the halo, then through the tile's own.
class Workspace {
 public:
  void load(const Neighbourhood& tiles, const Model& model);
  /// Writes every surfel back to where it came from, and forgets the tile's removed ones.
  void store(Tile& tile);

  Surfel& operator[](SurfelId id) { return surfels_[id]; }
  [[nodiscard]] SurfelId first_own() const { return static_cast<SurfelId>(halo_sources_.size()); }
  [[nodiscard]] SurfelId size() const { return static_cast<SurfelId>(surfels_.size()); }
  /// Returns per surfel, or zero without any.
  [[nodiscard]] float mean_count() const;

  /// Adds a surfel to the tile and to the index.
  void add(const Surfel& surfel) {
    surfels_.push_back(surfel);
    index_.insert(size() - 1, surfel);
  }
  /// Adds it to the tile alone.
  void add_unindexed(const Surfel& surfel) { surfels_.push_back(surfel); }

  SurfelIndex& index() { return index_; }
  void add_to_index(SurfelId id) { index_.insert(id, surfels_[id]); }

 private:
  /// Where a surfel of the halo came from.
  struct HaloSource {
    Surfel* surfel = nullptr;
    Float3 translation;       ///< From its tile's frame to ours.
    std::uint32_t count = 0;  ///< When it was copied.
  };

  void collect_halo(Tile& neighbour, const Float3& translation, const Box& bounds_with_halo);
  [[nodiscard]] int block_of(const Surfel& surfel) const;

  float resolution_m_ = 0;
  std::vector<Surfel> surfels_;
  std::vector<HaloSource> halo_sources_;
  std::vector<std::uint8_t> block_numbers_;
  SurfelIndex index_;
};

}  // namespace lissom::dense
