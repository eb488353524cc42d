#include "map/dense/tile_store.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

// Loading a tile costs in proportion to its surfels, so returns wait until they outnumber them.
// The limit on their age bounds the memory that they take, and how far the map lags.
constexpr std::size_t kMinDueReturns = 1024;
constexpr std::size_t kDueReturnsPerSurfel = 3;
constexpr double kMaxWaitS = 5;

}  // namespace

Tile& TileStore::tile_at(const TileKey& key, SubmapId submap) {
  std::unique_ptr<Tile>& tile = tiles_[key];
  if (tile == nullptr) {
    tile = std::make_unique<Tile>();
    tile->key = key;
    tile->owner.submap = submap;
  }
  if (!std::exchange(tile->is_queued, true)) waiting_.push_back(tile.get());
  return *tile;
}

[[gnu::noinline]] Tile& TileStore::receiving_tile(const TileKey& key) {
  Tile& tile = tile_at(key, 0);
  if (tile.waiting.empty()) tile.waiting.reserve(tile.last_waiting + tile.last_waiting / 4);
  if (!visible_.has_claimed(tile.owner))
    tile.owner = visible_.claim(origin(tile).array() + edge_m_ / 2);
  return tile;
}

Layer& TileStore::start_layer(const TileKey& key, SubmapId submap) {
  return tile_at(key, submap).waiting_layers.emplace_back();
}

TileKey TileStore::key_of(const Vector3& point) const {
  const Eigen::Vector3i key = (point / edge_m_).array().floor().cast<int>();
  return {key.x(), key.y(), key.z()};
}

Vector3 TileStore::origin(const TileKey& key) const {
  return edge_m_ * Vector3(key[0], key[1], key[2]);
}

bool TileStore::is_receiving(const TileKey& key) const {
  const auto found = tiles_.find(key);
  return found != tiles_.end() && !found->second->waiting.empty();
}

std::vector<Tile*> TileStore::all() const {
  return near(Vector3::Zero(), std::numeric_limits<double>::infinity());
}

std::vector<Tile*> TileStore::near(const Vector3& centre, double radius_m) const {
  std::vector<Tile*> found;
  for (const auto& [key, tile] : tiles_) {
    const Eigen::AlignedBox3d cube(origin(key), origin(key) + Vector3::Constant(edge_m_));
    if (cube.squaredExteriorDistance(centre) <= radius_m * radius_m) found.push_back(tile.get());
  }
  std::ranges::sort(found, {}, &Tile::key);
  return found;
}

std::vector<Tile*> TileStore::meeting(const std::vector<Eigen::AlignedBox3d>& boxes) const {
  std::vector<Tile*> found;
  for (const Eigen::AlignedBox3d& box : boxes) {
    const TileKey low = key_of(box.min());
    const TileKey high = key_of(box.max());
    for (int z = low[2]; z <= high[2]; ++z) {
      for (int y = low[1]; y <= high[1]; ++y) {
        for (int x = low[0]; x <= high[0]; ++x) {
          const auto entry = tiles_.find({x, y, z});
          if (entry != tiles_.end()) found.push_back(entry->second.get());
        }
      }
    }
  }
  std::ranges::sort(found, {}, &Tile::key);
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

std::vector<std::unique_ptr<Tile>> TileStore::remove(const SubmapSet& submaps) {
  std::vector<std::unique_ptr<Tile>> removed;
  for (auto entry = tiles_.begin(); entry != tiles_.end(); ++entry) {
    if (submaps.contains(entry->second->owner.submap)) removed.push_back(std::move(entry.value()));
  }
  std::ranges::sort(removed, {}, &Tile::key);
  for (const std::unique_ptr<Tile>& tile : removed) tiles_.erase(tile->key);
  return removed;
}

std::unique_ptr<Tile> TileStore::restore(std::unique_ptr<Tile> tile) {
  std::unique_ptr<Tile>& resident = tiles_[tile->key];
  if (resident == nullptr) {
    resident = std::move(tile);
    return nullptr;
  }
  if (tile->size() > resident->size()) std::swap<TileContents>(*tile, *resident);
  tile->owner.submap = resident->owner.submap;
  return tile->size() == 0 ? nullptr : std::move(tile);
}

void TileStore::relabel(const SubmapMerge& merge) {
  for (const auto& [key, tile] : tiles_) tile->owner.relabel(merge);
}

void TileStore::add(const DeskewedPoints& points) {
  vectorised([&] {
    // Floats are measured from a tile's corner near the sensor, and stay small in any map.
    const Vector3 corner = (points.origin / edge_m_).array().floor();
    const Eigen::Vector3i corner_key = corner.cast<int>();
    const Integers base{corner_key.x(), corner_key.y(), corner_key.z()};
    const Floats offset = as_lanes((points.origin / edge_m_ - corner).cast<float>());
    const auto edges_per_m = static_cast<float>(1 / edge_m_);
    const auto time_s = static_cast<float>(points.time_s);
    // The tiles that took the last returns, by the lowest bits of their keys.
    constexpr int kMask = 7;
    std::array<Tile*, 512> recent{};
    for (const DeskewedPoint& point : points.points) {
      const Float3 beam{point.beam.x(), point.beam.y(), point.beam.z()};
      if (squared_norm(beam) <= 0) continue;
      const Floats edges = edges_per_m * as_lanes(point.position) + offset;
      const Integers steps = round_down(edges);
      const Integers key = base + steps;
      Tile*& tile = recent[(key[2] & kMask) << 6 | (key[1] & kMask) << 3 | (key[0] & kMask)];
      if (tile == nullptr || tile->key[0] != key[0] || tile->key[1] != key[1] ||
          tile->key[2] != key[2]) {
        tile = &receiving_tile({key[0], key[1], key[2]});
        tile->last_return_s = points.time_s;
      }
      tile->waiting.push_back({PackedVector(edges - __builtin_convertvector(steps, Floats)),
                               CoarseVector(beam),
                               WaitingReturn::pack(point.intensity, point.lidar), time_s});
    }
  });
}

template <typename Predicate>
std::vector<Tile*> TileStore::take_if(Predicate is_taken) {
  std::vector<Tile*> taken;
  std::erase_if(waiting_, [&](Tile* tile) {
    if (!is_taken(*tile)) return false;
    tile->is_queued = false;
    taken.push_back(tile);
    return true;
  });
  return taken;
}

std::vector<Tile*> TileStore::take_due(double time_s) {
  return take_if([&](const Tile& tile) {
    return !tile.waiting_layers.empty() || tile.waiting.empty() ||
           tile.waiting.size() >= kMinDueReturns + kDueReturnsPerSurfel * tile.size() ||
           time_s - tile.waiting.front().time_s > kMaxWaitS;
  });
}

std::vector<Tile*> TileStore::take_waiting(const SubmapSet& submaps) {
  return take_if([&](const Tile& tile) { return submaps.contains(tile.owner.submap); });
}

std::vector<Tile*> TileStore::take_waiting() {
  return take_if([](const Tile& /*tile*/) { return true; });
}

Neighbourhood TileStore::neighbourhood(Tile& centre) const {
  Neighbourhood tiles{.centre = &centre};
  std::size_t count = 0;
  for (int i = 0; i < 27; ++i) {
    const auto [x, y, z] = centre.key;
    const auto found = tiles_.find({x + i % 3 - 1, y + i / 3 % 3 - 1, z + i / 9 - 1});
    if (found != tiles_.end() && found->second.get() != &centre) {
      tiles.around[count++] = found->second.get();
    }
  }
  return tiles;
}

}  // namespace lissom::dense
