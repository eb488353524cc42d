#include "map/dense/tile_store.hpp"

#include <algorithm>
#include <limits>
#include <span>
#include <utility>

#include "geometry/golden_steps.hpp"
#include "geometry/vectorised.hpp"
#include "map/dense/echoes.hpp"

namespace lissom::dense {
namespace {

// Loading a tile costs in proportion to its surfels, so returns wait until they outnumber them.
// The limit on their age bounds the memory that they take, and how far the map lags.
constexpr std::size_t kMinDueReturns = 1024;
constexpr std::size_t kDueReturnsPerSurfel = 3;
constexpr double kMaxWaitS = 5;

constexpr std::size_t kReturnsAtOnce = 256;
constexpr std::size_t kPrefetchedReturns = 16;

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
  for (const std::unique_ptr<Tile>& tile : removed) {
    tiles_.erase(tile->key);
    tile->sampler.reset();
  }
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

/// Sorts returns into their tiles. The arithmetic is done a vector at a time, and no branch depends
/// on whether a return is skipped.
class TileStore::Sorter {
 public:
  Sorter(TileStore& store, const DeskewedPoints& points)
      : store_(store), time_s_(points.time_s), edges_per_m_(static_cast<float>(1 / store.edge_m_)) {
    // Floats are measured from a tile's corner near the sensor, and stay small in any map.
    const Vector3 corner = (points.origin / store.edge_m_).array().floor();
    base_ = corner.cast<int>();
    offset_ = as_float3((points.origin / store.edge_m_ - corner).cast<float>());
  }

  void add(std::span<const DeskewedPoint> points) {
    std::size_t first = 0;
    for (; first + kWideLanes <= points.size(); first += kWideLanes)
      locate(points.subspan(first, kWideLanes), located_[first / kWideLanes]);
    if (first < points.size()) locate(points.subspan(first), located_[first / kWideLanes]);
    std::array<Kept, kReturnsAtOnce> kept;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    std::size_t count = 0;
    for (std::uint32_t i = 0; i < points.size(); ++i) {
      const Located& at = located_[i / kWideLanes];
      const std::uint32_t lane = i % kWideLanes;
      Recent& recent = recent_[at.slot[lane]];
      if (((recent.x ^ at.x[lane]) | (recent.y ^ at.y[lane]) | (recent.z ^ at.z[lane])) != 0)
        recent = fetch(at.x[lane], at.y[lane], at.z[lane]);
      ReturnSampler::Zone& zone = recent.sampler->zones[at.zone[lane]];
      // A period that varies cannot pick the same lasers for ever.
      const std::uint32_t skipped = zone.skipped;
      const bool is_kept = skipped + 1 >= zone.period + golden_step(i, zone.period) / 2;
      kept[count] = {recent.tile, i, skipped};
      count += static_cast<std::size_t>(is_kept);
      zone.skipped = static_cast<std::uint8_t>((skipped + 1) * static_cast<unsigned>(!is_kept));
    }
    for (const auto& [tile, i, skipped] : std::span(kept).first(count)) {
      const Located& at = located_[i / kWideLanes];
      const int lane = static_cast<int>(i % kWideLanes);
      if (at.has_beam[lane] == 0) continue;
      const Integers words =
          std::bit_cast<Integers>(at.words[lane]) |
          Integers{0, 0, 0, static_cast<int>(WaitingReturn::tag(points[i].lidar, skipped))};
      WaitingReturn& waiting = tile->waiting.emplace_back();
      waiting.time_s = static_cast<float>(time_s_);
      std::memcpy(static_cast<void*>(&waiting), &words, sizeof words);
      __builtin_prefetch(&tile->waiting.back() + kPrefetchedReturns, 1);
    }
  }

 private:
  static constexpr int kMask = 7;

  struct alignas(64) Located {
    WideIntegers x, y, z;  ///< Of the tile, from the base.
    WideIntegers slot, zone;
    WideIntegers has_beam;
    Rows words;  ///< The first of its WaitingReturn.
  };
  struct Recent {
    int x = INT32_MAX, y = 0, z = 0;
    Tile* tile = nullptr;
    ReturnSampler* sampler = nullptr;
  };
  struct Kept {
    Tile* tile;
    std::uint32_t index;
    std::uint32_t skipped;
  };

  void locate(std::span<const DeskewedPoint> points, Located& at) const {
    const int last = static_cast<int>(points.size()) - 1;
    const auto [x, y, z, unused] =
        transposed([&](int lane) { return floats_at(&points[std::min(lane, last)].position); });
    const auto split = [&](Wide along_m, float offset, WideIntegers& steps) {
      const Wide edges = edges_per_m_ * along_m + offset;
      steps = __builtin_convertvector(edges, WideIntegers);
      steps += edges < __builtin_convertvector(steps, Wide);
      return edges - __builtin_convertvector(steps, Wide);
    };
    const Wide3 in_tile{split(x, offset_.x, at.x), split(y, offset_.y, at.y),
                        split(z, offset_.z, at.z)};
    at.slot = (at.z & kMask) << 6 | (at.y & kMask) << 3 | (at.x & kMask);
    at.zone = zone_number(zone_step(in_tile.x), zone_step(in_tile.y), zone_step(in_tile.z));
    const auto [beam_x, beam_y, beam_z, intensity] =
        transposed([&](int lane) { return floats_at(&points[std::min(lane, last)].beam); });
    const Wide3 beam{beam_x, beam_y, beam_z};
    at.has_beam = squared_norm(beam) > 0;
    at.words = pack_echoes(in_tile, beam, intensity);
  }

  Recent fetch(int x, int y, int z) {
    Tile& tile = store_.receiving_tile({base_.x() + x, base_.y() + y, base_.z() + z});
    tile.last_return_s = time_s_;
    return {x, y, z, &tile, tile.sampler ? tile.sampler.get() : &keeps_all_};
  }

  TileStore& store_;
  double time_s_;
  float edges_per_m_;
  Eigen::Vector3i base_;
  Float3 offset_;
  ReturnSampler keeps_all_;
  std::array<Recent, 512> recent_;  ///< The tiles that took the last returns, by their lowest bits.
  std::array<Located, kReturnsAtOnce / kWideLanes> located_{};
};

void TileStore::add(const DeskewedPoints& points) {
  fully_vectorised([&] {
    Sorter sorter(*this, points);
    const std::span all(points.points);
    for (std::size_t first = 0; first < all.size(); first += kReturnsAtOnce)
      sorter.add(all.subspan(first, std::min(kReturnsAtOnce, all.size() - first)));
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
