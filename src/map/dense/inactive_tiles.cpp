#include "map/dense/inactive_tiles.hpp"

#include <algorithm>
#include <utility>

#include "map/dense/layers.hpp"

namespace lissom::dense {
namespace {

// A deformation below this, in spacings, is far below the map's noise and not worth applying.
constexpr double kNegligibleSpacings = 0.01;

/// The surfel with its normal and view direction transformed by a deformation's Jacobian.
Surfel reoriented(Surfel surfel, const Eigen::Matrix3f& jacobian) {
  // A normal transforms with the cofactor matrix, which keeps it perpendicular under strain.
  const Float3 normal = surfel.normal();
  surfel.set_normal(unit(as_float3(normal.x * jacobian.col(1).cross(jacobian.col(2)) +
                                   normal.y * jacobian.col(2).cross(jacobian.col(0)) +
                                   normal.z * jacobian.col(0).cross(jacobian.col(1)))));
  const Vector3f view = as_eigen(surfel.view.unpack());
  surfel.view = PackedVector(as_float3(view.norm() * (jacobian * view).normalized()));
  return surfel;
}

}  // namespace

void InactiveTiles::add(StoredTile stored) {
  InactiveTile& inactive = inactive_[stored.submap].emplace_back();
  inactive.tile = std::make_unique<Tile>();
  inactive.tile->owner.submap = stored.submap;
  inactive.deformation = {stored.origin, kTileSpacings * stored.resolution_m};
  inactive.stored = std::make_unique<StoredTile>(std::move(stored));
  inactive.revision = ++revisions_;
}

void InactiveTiles::deactivate(const SubmapSet& submaps) {
  for (InactiveTile& inactive : reactivated_) {
    if (submaps.contains(inactive.tile->owner.submap)) {
      inactive_[inactive.tile->owner.submap].push_back(std::move(inactive));
    }
  }
  std::erase_if(reactivated_,
                [](const InactiveTile& inactive) { return inactive.tile == nullptr; });
  for (std::unique_ptr<Tile>& tile : store_.remove(submaps)) {
    if (tile->size() == 0) continue;
    const DeferredDeformation deformation(store_.origin(*tile), store_.edge_m());
    std::vector<InactiveTile>& inactive_tiles = inactive_[tile->owner.submap];
    inactive_tiles.push_back({std::move(tile), deformation, nullptr, ++revisions_});
  }
}

void InactiveTiles::deform(const std::function<Vector3(SubmapId, const Vector3&)>& move) {
  for (auto& [submap, tiles] : inactive_) {
    for (InactiveTile& inactive : tiles) {
      inactive.deformation.deform([&](const Vector3& corner) {
        constexpr double kRoundingM = 1e-9;
        Vector3 moved = move(inactive.tile->owner.submap, corner);
        if ((moved - corner).norm() > kRoundingM) inactive.revision = ++revisions_;
        return moved;
      });
    }
  }
}

bool InactiveTiles::has_moved(const InactiveTile& inactive) const {
  const double tolerance_m = kNegligibleSpacings * store_.edge_m() / kTileSpacings;
  for (unsigned i = 0; i < 8; ++i) {
    const Vector3 corner =
        store_.origin(*inactive.tile) + store_.edge_m() * Vector3(i & 1U, i >> 1U & 1U, i >> 2U);
    if ((inactive.deformation.apply_to(corner).point - corner).norm() > tolerance_m) return true;
  }
  return false;
}

void InactiveTiles::reactivate(SubmapId submap) {
  auto found = inactive_.extract(submap);
  if (found.empty()) return;
  for (InactiveTile& inactive : found.mapped()) {
    if (!inactive.stored && !has_moved(inactive)) {
      inactive.tile = store_.restore(std::move(inactive.tile));
      if (inactive.tile == nullptr) continue;
      inactive.deformation = DeferredDeformation(store_.origin(*inactive.tile), store_.edge_m());
    }
    reactivated_.push_back(std::move(inactive));
  }
}

void InactiveTiles::reactivate_all() {
  while (!inactive_.empty()) reactivate(inactive_.begin()->first);
}

void InactiveTiles::relabel(const SubmapMerge& merge) {
  for (InactiveTile& inactive : reactivated_) inactive.tile->owner.relabel(merge);
}

std::vector<const InactiveTile*> InactiveTiles::all() const {
  std::vector<const InactiveTile*> found;
  for (const auto& [submap, inactive_tiles] : inactive_) {
    for (const InactiveTile& inactive : inactive_tiles) found.push_back(&inactive);
  }
  for (const InactiveTile& inactive : reactivated_) found.push_back(&inactive);
  return found;
}

Vector3 InactiveTiles::origin_of(const InactiveTile& inactive) const {
  return inactive.stored ? inactive.stored->origin : store_.origin(*inactive.tile);
}

TileKey InactiveTiles::key_of(const InactiveTile& inactive) const {
  return store_.key_of(
      inactive.deformation.apply_to(origin_of(inactive).array() + store_.edge_m() / 2).point);
}

Layer InactiveTiles::surfels_of(const InactiveTile& inactive) const {
  Layer layer;
  if (!inactive.stored) {
    if (!inactive.tile->file_offset) return inactive.tile->surfels;
    pager_.peek(*inactive.tile, layer);
    return layer;
  }
  const StoredTile& stored = *inactive.stored;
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

Layer InactiveTiles::peek(const InactiveTile& inactive) const {
  const Vector3 from = origin_of(inactive);
  const Vector3 to = store_.origin(key_of(inactive));
  Layer layer = surfels_of(inactive);
  for (Surfel& surfel : layer) {
    const DeferredDeformation::DeformedPoint deformed =
        inactive.deformation.apply_to(from + as_eigen(surfel.mean).cast<double>());
    surfel = reoriented(surfel, deformed.jacobian.cast<float>());
    surfel.mean = as_float3((deformed.point - to).cast<float>());
  }
  return layer;
}

void InactiveTiles::move_to_store(const InactiveTile& inactive) {
  Tile& source = *inactive.tile;
  pager_.page_in(source);
  if (inactive.stored) {
    source.surfels = surfels_of(inactive);
  } else if (!inactive.deformation.is_deformed()) {
    store_.start_layer(source.key, source.owner.submap) = std::move(source.surfels);
    return;
  }
  const Vector3 origin = origin_of(inactive);
  std::vector<std::pair<TileKey, Layer>> parts;
  for (const Surfel& surfel : source.surfels) {
    const DeferredDeformation::DeformedPoint deformed =
        inactive.deformation.apply_to(origin + as_eigen(surfel.mean).cast<double>());
    const TileKey key = store_.key_of(deformed.point);
    auto part = std::ranges::find(parts, key, &std::pair<TileKey, Layer>::first);
    if (part == parts.end()) part = parts.insert(part, {key, {}});
    part->second.push_back(reoriented(surfel, deformed.jacobian.cast<float>()));
    part->second.back().mean = as_float3((deformed.point - store_.origin(key)).cast<float>());
  }
  for (auto& [key, layer] : parts) store_.start_layer(key, source.owner.submap) = std::move(layer);
}

void InactiveTiles::reinsert(std::size_t budget) {
  if (store_.has_waiting()) {
    std::stable_partition(
        reactivated_.begin(), reactivated_.end(),
        [&](const InactiveTile& inactive) { return store_.is_receiving(key_of(inactive)); });
  }
  auto next = reactivated_.begin();
  for (std::size_t spent = 0; next != reactivated_.end() && spent < budget; ++next) {
    // However few they are, the tile that takes them has to be loaded.
    constexpr std::size_t kSurfelsPerLoad = 512;
    spent += next->size() + kSurfelsPerLoad;
    move_to_store(*next);
  }
  reactivated_.erase(reactivated_.begin(), next);
}

}  // namespace lissom::dense
