#include "map/dense/tile_store.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace lissom::dense {
namespace {

// Loading a tile costs in proportion to its surfels, so returns wait until they are as many.
// The limit on their age bounds the memory that they take, and how far the map lags.
constexpr std::size_t kMinRipeReturns = 1024;
constexpr double kMaxWaitS = 5;

/// Tiles of one colour are at least three apart, so their neighbourhoods do not meet.
int colour(const Tile* tile) {
  int colour = 0;
  for (const int coordinate : tile->key) colour = 3 * colour + (coordinate % 3 + 3) % 3;
  return colour;
}

int round_down(float value) {
  const int toward_zero = static_cast<int>(value);
  return toward_zero - static_cast<int>(value < static_cast<float>(toward_zero));
}

}  // namespace

std::size_t TileStore::KeyHash::operator()(const Eigen::Vector3i& key) const {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  std::uint64_t hash = 0;
  for (const int coordinate : key) {
    hash = (hash + static_cast<std::uint32_t>(coordinate)) * kGoldenRatio;
  }
  return hash >> 32U;
}

Tile& TileStore::tile_at(const Eigen::Vector3i& key) {
  if (const auto found = by_key_.find(key); found != by_key_.end()) return *found->second;
  Tile& tile = tiles_.emplace_back();
  tile.key = key;
  tile.origin = edge_m_ * key.cast<double>();
  by_key_.emplace(key, &tile);
  return tile;
}

void TileStore::add(const SettledPoints& points) {
  // Floats are measured from a tile's corner near the sensor, and stay small in any map.
  const Eigen::Vector3i base = (points.origin / edge_m_).array().floor().cast<int>();
  const Vector3f shift = (points.origin - edge_m_ * base.cast<double>()).cast<float>();
  const auto edge_m = static_cast<float>(edge_m_);
  const auto time_s = static_cast<float>(points.time_s);
  Tile* tile = nullptr;
  for (const SettledPoint& point : points.points) {
    if (point.beam.isZero(0)) continue;
    const Vector3f position = point.position + shift;
    const Eigen::Vector3i steps = (position * (1 / edge_m)).unaryExpr(&round_down);
    if (tile == nullptr || tile->key != base + steps) tile = &tile_at(base + steps);
    if (tile->waiting.empty()) waiting_.push_back(tile);
    tile->waiting.push_back(
        {position - edge_m * steps.cast<float>(), point.beam, point.intensity, time_s});
  }
}

std::vector<Tile*> TileStore::take_ripe(double time_s) {
  std::vector<Tile*> ripe;
  std::erase_if(waiting_, [&](Tile* tile) {
    const bool is_ripe = tile->waiting.size() >= std::max(kMinRipeReturns, tile->surfels.size()) ||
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
    const Eigen::Vector3i step(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1);
    const auto found = by_key_.find(centre.key + step);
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
