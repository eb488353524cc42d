#include "map/dense/tile_store.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace lissom::dense {
namespace {

// Loading a tile costs in proportion to its surfels, so returns wait until they outnumber them.
// The limit on their age bounds the memory that they take, and how far the map lags.
constexpr std::size_t kMinRipeReturns = 1024;
constexpr std::size_t kRipeReturnsPerSurfel = 3;
constexpr double kMaxWaitS = 5;

/// Tiles of one colour are at least three apart, so their neighbourhoods do not meet.
int colour(const Tile* tile) {
  int colour = 0;
  for (const int coordinate : tile->key) colour = 3 * colour + (coordinate % 3 + 3) % 3;
  return colour;
}

Floats as_lanes(const Vector3f& vector) {
  return Floats{vector.x(), vector.y(), vector.z()};
}

Integers round_down(Floats values) {
  const Integers toward_zero = __builtin_convertvector(values, Integers);
  return toward_zero + (values < __builtin_convertvector(toward_zero, Floats));
}

}  // namespace

std::size_t TileStore::KeyHash::operator()(const TileKey& key) const {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  std::uint64_t hash = 0;
  for (const int coordinate : key) {
    hash = (hash + static_cast<std::uint32_t>(coordinate)) * kGoldenRatio;
  }
  return hash >> 32U;
}

Tile& TileStore::tile_at(const TileKey& key) {
  if (const auto found = by_key_.find(key); found != by_key_.end()) return *found->second;
  Tile& tile = tiles_.emplace_back();
  tile.key = key;
  by_key_.emplace(key, &tile);
  return tile;
}

Vector3 TileStore::origin(const Tile& tile) const {
  return edge_m_ * Vector3(tile.key[0], tile.key[1], tile.key[2]);
}

void TileStore::add(const SettledPoints& points) {
  // Floats are measured from a tile's corner near the sensor, and stay small in any map.
  const Vector3 corner = (points.origin / edge_m_).array().floor();
  const Eigen::Vector3i corner_key = corner.cast<int>();
  const Integers base{corner_key.x(), corner_key.y(), corner_key.z()};
  const Floats shift = as_lanes((points.origin / edge_m_ - corner).cast<float>());
  const auto edges_per_m = static_cast<float>(1 / edge_m_);
  const auto time_s = static_cast<float>(points.time_s);
  Tile* tile = nullptr;
  for (const SettledPoint& point : points.points) {
    const Float3 beam{point.beam.x(), point.beam.y(), point.beam.z()};
    if (squared_norm(beam) <= 0) continue;
    const Floats edges = edges_per_m * as_lanes(point.position) + shift;
    const Integers steps = round_down(edges);
    const Integers key = base + steps;
    if (tile == nullptr || tile->key[0] != key[0] || tile->key[1] != key[1] ||
        tile->key[2] != key[2]) {
      tile = &tile_at({key[0], key[1], key[2]});
      if (tile->waiting.empty()) {
        tile->waiting.reserve(tile->last_waiting + tile->last_waiting / 4);
        waiting_.push_back(tile);
      }
    }
    tile->waiting.push_back({PackedVector(edges - __builtin_convertvector(steps, Floats)),
                             CoarseVector(beam), point.intensity, time_s});
  }
}

std::vector<Tile*> TileStore::take_ripe(double time_s) {
  std::vector<Tile*> ripe;
  std::erase_if(waiting_, [&](Tile* tile) {
    const bool is_ripe =
        tile->waiting.size() >= kMinRipeReturns + kRipeReturnsPerSurfel * tile->surfels.size() ||
        time_s - tile->waiting.front().time_s > kMaxWaitS;
    if (is_ripe) ripe.push_back(tile);
    return is_ripe;
  });
  return ripe;
}

std::vector<Tile*> TileStore::take_waiting() {
  return std::exchange(waiting_, {});
}

Neighbourhood TileStore::neighbourhood(Tile& centre) const {
  Neighbourhood tiles{.centre = &centre};
  std::size_t count = 0;
  for (int i = 0; i < 27; ++i) {
    const auto [x, y, z] = centre.key;
    const auto found = by_key_.find({x + i % 3 - 1, y + i / 3 % 3 - 1, z + i / 9 - 1});
    if (found != by_key_.end() && found->second != &centre) tiles.around[count++] = found->second;
  }
  return tiles;
}

std::vector<std::vector<Neighbourhood>> TileStore::waves(std::vector<Tile*> chosen) {
  // Each tile joins the first wave after all that touched its neighbourhood. Taken colour by
  // colour, that makes at most 27 waves.
  std::ranges::stable_sort(chosen, {}, colour);
  std::vector<std::vector<Neighbourhood>> waves;
  std::vector<Tile*> touched;
  for (Tile* centre : chosen) {
    const Neighbourhood tiles = neighbourhood(*centre);
    const auto first = static_cast<std::ptrdiff_t>(touched.size());
    touched.push_back(centre);
    touched.insert(touched.end(), tiles.around.begin(), std::ranges::find(tiles.around, nullptr));
    const std::span members(touched.begin() + first, touched.end());
    const std::size_t wave = std::ranges::max(members, {}, &Tile::next_wave)->next_wave;
    for (Tile* tile : members) tile->next_wave = wave + 1;
    if (wave == waves.size()) waves.emplace_back();
    waves[wave].push_back(tiles);
  }
  for (Tile* tile : touched) tile->next_wave = 0;
  return waves;
}

}  // namespace lissom::dense
