#include "map/dense/tile_shelf.hpp"

#include <algorithm>
#include <utility>

#include "map/dense/layers.hpp"

namespace lissom::dense {
namespace {

// A bend of less than this, in spacings, is far below the map's noise and not worth carrying out.
constexpr double kNegligibleSpacings = 0.01;

/// The surfel with everything that has a direction turned by the Jacobian of a bend.
Surfel turned(Surfel surfel, const Eigen::Matrix3f& jacobian) {
  // A normal turns with the cofactors, which keep it square to the surface under strain.
  const Float3 normal = surfel.normal();
  surfel.set_normal(unit(as_float3(normal.x * jacobian.col(1).cross(jacobian.col(2)) +
                                   normal.y * jacobian.col(2).cross(jacobian.col(0)) +
                                   normal.z * jacobian.col(0).cross(jacobian.col(1)))));
  const Vector3f view = as_eigen(surfel.view.unpack());
  surfel.view = PackedVector(as_float3(view.norm() * (jacobian * view).normalized()));
  return surfel;
}

}  // namespace

void TileShelf::add(StoredTile stored) {
  Shelved& shelved = inactive_[stored.region].emplace_back();
  shelved.tile = std::make_unique<Tile>();
  shelved.tile->owner.region = stored.region;
  shelved.cage = {stored.origin, kTileSpacings * stored.resolution_m};
  shelved.stored = std::make_unique<StoredTile>(std::move(stored));
}

void TileShelf::retire(const RegionSet& regions) {
  for (Shelved& shelved : woken_) {
    if (regions.contains(shelved.tile->owner.region)) {
      inactive_[shelved.tile->owner.region].push_back(std::move(shelved));
    }
  }
  std::erase_if(woken_, [](const Shelved& shelved) { return shelved.tile == nullptr; });
  for (std::unique_ptr<Tile>& tile : store_.remove(regions)) {
    if (tile->size() == 0) continue;
    const Cage cage(store_.origin(*tile), store_.edge_m());
    std::vector<Shelved>& shelf = inactive_[tile->owner.region];
    shelf.push_back({std::move(tile), cage, nullptr});
  }
}

void TileShelf::bend(const std::function<Vector3(RegionId, const Vector3&)>& move) {
  for (auto& [region, tiles] : inactive_) {
    for (Shelved& shelved : tiles) {
      shelved.cage.bend(
          [&](const Vector3& corner) { return move(shelved.tile->owner.region, corner); });
    }
  }
}

bool TileShelf::has_moved(const Shelved& shelved) const {
  const double tolerance_m = kNegligibleSpacings * store_.edge_m() / kTileSpacings;
  for (unsigned i = 0; i < 8; ++i) {
    const Vector3 corner =
        store_.origin(*shelved.tile) + store_.edge_m() * Vector3(i & 1U, i >> 1U & 1U, i >> 2U);
    if ((shelved.cage.carry(corner).point - corner).norm() > tolerance_m) return true;
  }
  return false;
}

void TileShelf::wake(RegionId region) {
  auto found = inactive_.extract(region);
  if (found.empty()) return;
  for (Shelved& shelved : found.mapped()) {
    if (!shelved.stored && !has_moved(shelved)) {
      shelved.tile = store_.restore(std::move(shelved.tile));
      if (shelved.tile == nullptr) continue;
      shelved.cage = Cage(store_.origin(*shelved.tile), store_.edge_m());
    }
    woken_.push_back(std::move(shelved));
  }
}

void TileShelf::wake_all() {
  while (!inactive_.empty()) wake(inactive_.begin()->first);
}

void TileShelf::relabel(const RegionMerge& merge) {
  for (Shelved& shelved : woken_) shelved.tile->owner.relabel(merge);
}

std::vector<const Shelved*> TileShelf::all() const {
  std::vector<const Shelved*> found;
  for (const auto& [region, shelf] : inactive_) {
    for (const Shelved& shelved : shelf) found.push_back(&shelved);
  }
  for (const Shelved& shelved : woken_) found.push_back(&shelved);
  return found;
}

Vector3 TileShelf::origin_of(const Shelved& shelved) const {
  return shelved.stored ? shelved.stored->origin : store_.origin(*shelved.tile);
}

TileKey TileShelf::key_of(const Shelved& shelved) const {
  return store_.key_of(shelved.cage.carry(origin_of(shelved).array() + store_.edge_m() / 2).point);
}

Layer TileShelf::surfels_of(const Shelved& shelved) const {
  Layer layer;
  if (!shelved.stored) {
    if (!shelved.tile->file_offset) return shelved.tile->surfels;
    pager_.peek(*shelved.tile, layer);
    return layer;
  }
  const StoredTile& stored = *shelved.stored;
  const float fineness = stored.resolution_m / model_.resolution_m;
  layer = stored.read();
  for (Surfel& surfel : layer) {
    surfel.weight *= model_.unit_m2() / stored.unit_m2;
    surfel.time_s += stored.time_shift_s;
    surfel.sparseness = static_cast<std::uint8_t>(fineness * static_cast<float>(surfel.sparseness));
  }
  if (fineness < 1) layer = coarsened(model_, layer);
  return layer;
}

Layer TileShelf::peek(const Shelved& shelved) const {
  const Vector3 from = origin_of(shelved);
  const Vector3 to = store_.origin(key_of(shelved));
  Layer layer = surfels_of(shelved);
  for (Surfel& surfel : layer) {
    const Cage::Carried carried = shelved.cage.carry(from + as_eigen(surfel.mean).cast<double>());
    surfel = turned(surfel, carried.jacobian.cast<float>());
    surfel.mean = as_float3((carried.point - to).cast<float>());
  }
  return layer;
}

void TileShelf::carry(const Shelved& shelved) {
  Tile& source = *shelved.tile;
  pager_.page_in(source);
  if (shelved.stored) {
    source.surfels = surfels_of(shelved);
  } else if (!shelved.cage.is_bent()) {
    store_.start_layer(source.key, source.owner.region) = std::move(source.surfels);
    return;
  }
  const Vector3 origin = origin_of(shelved);
  std::vector<std::pair<TileKey, Layer>> parts;
  for (const Surfel& surfel : source.surfels) {
    const Cage::Carried carried = shelved.cage.carry(origin + as_eigen(surfel.mean).cast<double>());
    const TileKey key = store_.key_of(carried.point);
    auto part = std::ranges::find(parts, key, &std::pair<TileKey, Layer>::first);
    if (part == parts.end()) part = parts.insert(part, {key, {}});
    part->second.push_back(turned(surfel, carried.jacobian.cast<float>()));
    part->second.back().mean = as_float3((carried.point - store_.origin(key)).cast<float>());
  }
  for (auto& [key, layer] : parts) store_.start_layer(key, source.owner.region) = std::move(layer);
}

void TileShelf::put_back(std::size_t budget) {
  std::stable_partition(woken_.begin(), woken_.end(), [&](const Shelved& shelved) {
    return store_.is_receiving(key_of(shelved));
  });
  auto next = woken_.begin();
  for (std::size_t spent = 0; next != woken_.end() && spent < budget; ++next) {
    // However few they are, the tile that takes them has to be loaded.
    constexpr std::size_t kSurfelsPerLoad = 512;
    spent += next->size() + kSurfelsPerLoad;
    carry(*next);
  }
  woken_.erase(woken_.begin(), next);
}

}  // namespace lissom::dense
