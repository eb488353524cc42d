#pragma once

#include <span>
#include <vector>

#include "map/dense/surfel_index.hpp"
#include "map/dense/tile.hpp"

namespace lissom::dense {

/// A copy of one tile's surfels and of the halo round it, in the tile's frame, with an index.
/// Work on it sees no seams. A surfel's id is its place: first the halo, then the tile's own.
class Workspace {
 public:
  using Id = SurfelIndex::Id;

  void load(const Neighbourhood& tiles, float resolution_m);
  /// Writes every surfel back to where it came from, and forgets the tile's removed ones.
  void store(Tile& tile) const;

  Surfel& operator[](Id id) { return surfels_[id]; }
  [[nodiscard]] Id first_own() const { return static_cast<Id>(lenders_.size()); }
  [[nodiscard]] Id size() const { return static_cast<Id>(surfels_.size()); }
  std::span<Surfel> own() { return std::span(surfels_).subspan(first_own()); }

  /// Adds a surfel to the tile and to the index.
  void add(const Surfel& surfel);

  SurfelIndex& index() { return index_; }
  /// Leaves only the halo in the index.
  void restart_index();
  void add_to_index(Id id) { index_.insert(id, surfels_[id].centre(), surfels_[id].normal); }

 private:
  struct Lender {
    Surfel* surfel = nullptr;
    Vector3f shift;  ///< From its tile's frame to ours.
  };

  float resolution_m_ = 0;
  std::vector<Surfel> surfels_;
  std::vector<Lender> lenders_;
  SurfelIndex index_;
};

}  // namespace lissom::dense
