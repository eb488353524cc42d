#include "map/dense/workspace.hpp"

#include <algorithm>

#include "map/dense/model.hpp"

namespace lissom::dense {

void Workspace::load(const Neighbourhood& tiles, float resolution_m) {
  resolution_m_ = resolution_m;
  surfels_.clear();
  lenders_.clear();
  const Tile& tile = *tiles.centre;
  Eigen::AlignedBox3f region = tile.bounds;
  for (const WaitingReturn& waiting : tile.waiting) region.extend(waiting.position);
  region.min().array() -= kHaloSpacings * resolution_m;
  region.max().array() += kHaloSpacings * resolution_m;

  for (Tile* neighbour : tiles.around) {
    if (neighbour == nullptr) break;
    const Vector3f shift = (neighbour->origin - tile.origin).cast<float>();
    const Eigen::AlignedBox3f wanted = region.translated(-shift);
    if (!wanted.intersects(neighbour->bounds)) continue;
    for (Surfel& surfel : neighbour->surfels) {
      if (!wanted.contains(surfel.mean)) continue;
      lenders_.push_back({&surfel, shift});
      surfels_.emplace_back(surfel).mean += shift;
    }
  }
  surfels_.insert(surfels_.end(), tile.surfels.begin(), tile.surfels.end());
  restart_index();
  for (Id id = first_own(); id < size(); ++id) add_to_index(id);
}

void Workspace::store(Tile& tile) const {
  for (Id id = 0; id < first_own(); ++id) {
    const Lender& lender = lenders_[id];
    if (surfels_[id].count == lender.surfel->count) continue;
    *lender.surfel = surfels_[id];
    lender.surfel->mean -= lender.shift;
  }
  const std::span own = std::span(surfels_).subspan(first_own());
  tile.surfels.clear();
  // Exactly as much as is needed: spare capacity would count against every surfel of the map.
  tile.surfels.reserve(static_cast<std::size_t>(
      std::ranges::count_if(own, [](const Surfel& surfel) { return surfel.count > 0; })));
  tile.bounds.setEmpty();
  for (const Surfel& surfel : own) {
    if (surfel.count == 0) continue;
    tile.surfels.push_back(surfel);
    tile.bounds.extend(surfel.mean);
  }
}

void Workspace::add(const Surfel& surfel) {
  surfels_.push_back(surfel);
  add_to_index(size() - 1);
}

void Workspace::restart_index() {
  index_.reset(resolution_m_);
  for (Id id = 0; id < first_own(); ++id) add_to_index(id);
}

}  // namespace lissom::dense
