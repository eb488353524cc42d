#include "map/dense/workspace.hpp"

#include <algorithm>
#include <array>

#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

// Along each axis a tile is cut into two halves and two borders, which hold its neighbours' halos.
constexpr float kBorderSpacings = 8;
constexpr int kCuts = 4;
constexpr int kBlocks = kCuts * kCuts * kCuts;

}  // namespace

void Workspace::collect_halo(Tile& neighbour, const Float3& translation,
                             const Box& bounds_with_halo) {
  fully_vectorised([&] {
    const Box wanted{bounds_with_halo.low - translation, bounds_with_halo.high - translation};
    for (const Block& block : neighbour.blocks) {
      if (!wanted.meets(block.bounds)) continue;
      // Without a branch for each surfel, which the processor could not foresee.
      std::size_t count = halo_sources_.size();
      halo_sources_.resize(count + block.end - block.begin);
      for (std::uint32_t i = block.begin; i < block.end; ++i) {
        Surfel& surfel = neighbour.surfels[i];
        halo_sources_[count] = {&surfel, translation, surfel.count};
        count += static_cast<std::size_t>(wanted.meets({surfel.mean, surfel.mean}));
      }
      halo_sources_.resize(count);
    }
  });
}

void Workspace::load(const Neighbourhood& tiles, const Model& model) {
  resolution_m_ = model.resolution_m;
  surfels_.clear();
  halo_sources_.clear();
  const Tile& tile = *tiles.centre;
  const float low_m = -model.halo_m();
  const float high_m = model.tile_m() + model.halo_m();
  for (Tile* neighbour : tiles.around) {
    if (neighbour == nullptr) break;
    const auto translation_m = [&](int axis) {
      return model.tile_m() * static_cast<float>(neighbour->key[axis] - tile.key[axis]);
    };
    collect_halo(*neighbour, {translation_m(0), translation_m(1), translation_m(2)},
                 {{low_m, low_m, low_m}, {high_m, high_m, high_m}});
  }
  for (const HaloSource& source : halo_sources_) {
    surfels_.emplace_back(*source.surfel).mean = source.surfel->mean + source.translation;
  }
  surfels_.insert(surfels_.end(), tile.surfels.begin(), tile.surfels.end());
  index_.reset(resolution_m_, surfels_);
}

int Workspace::block_of(const Surfel& surfel) const {
  const Floats at = Floats{surfel.mean.x, surfel.mean.y, surfel.mean.z} * (1 / resolution_m_);
  const Integers cut = -(at > kBorderSpacings) - (at > kTileSpacings / 2.0F) -
                       (at > kTileSpacings - kBorderSpacings);
  return (cut[2] * kCuts + cut[1]) * kCuts + cut[0];
}

void Workspace::store(Tile& tile) {
  fully_vectorised([&] {
    for (SurfelId id = 0; id < first_own(); ++id) {
      const HaloSource& source = halo_sources_[id];
      if (surfels_[id].count == source.count) continue;
      *source.surfel = surfels_[id];
      source.surfel->mean = surfels_[id].mean - source.translation;
    }

    // A counting sort into blocks.
    std::array<Block, kBlocks> blocks;
    block_numbers_.resize(surfels_.size());
    for (SurfelId id = first_own(); id < size(); ++id) {
      block_numbers_[id] = static_cast<std::uint8_t>(block_of(surfels_[id]));
      blocks[block_numbers_[id]].end += static_cast<std::uint32_t>(surfels_[id].count > 0);
    }
    std::uint32_t total = 0;
    for (Block& block : blocks) {
      block.begin = total;
      total += block.end;
      block.end = block.begin;
    }
    // Exactly as much as is needed: spare capacity would count against every surfel of the map.
    if (total > tile.surfels.capacity()) tile.surfels = std::vector<Surfel>();
    tile.surfels.resize(total);
    for (SurfelId id = first_own(); id < size(); ++id) {
      if (surfels_[id].count == 0) continue;
      Block& block = blocks[block_numbers_[id]];
      tile.surfels[block.end++] = surfels_[id];
    }
    for (Block& block : blocks) {
      Box bounds;
      for (std::uint32_t i = block.begin; i < block.end; ++i) bounds.extend(tile.surfels[i].mean);
      block.bounds = bounds;
    }
    tile.blocks.assign(blocks.begin(),
                       std::remove_if(blocks.begin(), blocks.end(),
                                      [](const Block& block) { return block.begin == block.end; }));
  });
}

float Workspace::mean_count() const {
  std::uint64_t returns = 0;
  for (const Surfel& surfel : surfels_) returns += surfel.count;
  return static_cast<float>(returns) / static_cast<float>(std::max(size(), 1));
}

}  // namespace lissom::dense
