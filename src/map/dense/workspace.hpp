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
  [[nodiscard]] SurfelId first_own() const { return first_own_; }
  [[nodiscard]] SurfelId size() const { return static_cast<SurfelId>(surfels_.size()); }
  [[nodiscard]] std::span<const Surfel> surfels() const { return surfels_; }
  /// Returns per surfel, or zero without any.
  [[nodiscard]] float mean_count() const;

  /// Adds a surfel to the tile, and not to the index.
  Surfel& add_unindexed(const Surfel& surfel) { return surfels_.emplace_back(surfel); }

  /// Makes the index anew. After load() there is none.
  void build_index() { index_.reset(resolution_m_, surfels_); }
  SurfelIndex& index() { return index_; }
  void add_to_index(SurfelId id) {
    index_.insert(id, surfels_[id].centre(), surfels_[id].normal());
  }

 private:
  /// Where a surfel of the halo came from.
  struct HaloSource {
    Surfel* surfel = nullptr;
    std::uint32_t part = 0;
    std::uint32_t count = 0;  ///< When it was copied.
  };
  /// Surfels of a neighbour, among which are some of the halo.
  struct HaloPart {
    std::span<Surfel> surfels;
    Float3 translation;  ///< From its tile's frame to ours.
  };

  void collect_halo(const Box& bounds_with_halo);
  /// Cuts the tile's own surfels into runs that belong in one block. Returns where each starts, and
  /// the last ends.
  std::span<const SurfelId> find_runs();

  float resolution_m_ = 0;
  std::vector<Surfel> surfels_;
  SurfelId first_own_ = 0;
  std::vector<HaloSource> halo_sources_;  ///< By id, and then unused ones.
  std::vector<HaloPart> halo_parts_;
  std::vector<SurfelId> run_starts_;
  std::vector<std::int32_t> block_numbers_;
  SurfelIndex index_;
};

}  // namespace lissom::dense
