#include "map/dense/workspace.hpp"

#include <algorithm>
#include <array>

#include "geometry/vectorised.hpp"
#include "map/dense/wide_surfel.hpp"

namespace lissom::dense {
namespace {

// Along each axis a tile is cut into two halves and two borders, which hold its neighbours' halos.
constexpr float kBorderSpacings = 8;
constexpr int kCuts = 4;
constexpr int kBlocks = kCuts * kCuts * kCuts;
/// For surfels that have been removed.
constexpr int kNoBlock = kBlocks;

void prefetch(std::span<const Surfel> surfels) {
  constexpr std::size_t kLineBytes = 64;
  const std::span bytes = std::as_bytes(surfels);
  for (std::size_t i = 0; i < bytes.size(); i += kLineBytes) __builtin_prefetch(&bytes[i], 0, 2);
}

Box bounds_of(std::span<const Surfel> surfels) {
  Floats low = Floats{} + Box::kHuge;
  Floats high = -low;
  for (const Surfel& surfel : surfels) {
    const Floats mean = floats_at(&surfel.mean);
    low = mean < low ? mean : low;
    high = mean > high ? mean : high;
  }
  return {{low[0], low[1], low[2]}, {high[0], high[1], high[2]}};
}

}  // namespace

void Workspace::collect_halo(const Box& bounds_with_halo) {
  std::size_t most = 0;
  for (const HaloPart& part : halo_parts_) {
    prefetch(part.surfels);
    most += part.surfels.size();
  }
  halo_sources_.resize(std::max(halo_sources_.size(), most));
  HaloSource* end = halo_sources_.data();
  for (std::uint32_t number = 0; number < halo_parts_.size(); ++number) {
    const HaloPart& part = halo_parts_[number];
    const Floats low = as_lanes(bounds_with_halo.low - part.translation);
    const Floats high = as_lanes(bounds_with_halo.high - part.translation);
    // Without a branch for each surfel, which the processor could not foresee.
    for (Surfel& surfel : part.surfels) {
      const Floats mean = floats_at(&surfel.mean);
      const auto is_out = std::bit_cast<std::array<std::uint64_t, 2>>(
          ((mean < low) | (mean > high)) & Integers{-1, -1, -1, 0});
      *end = {&surfel, number, surfel.count};
      end += static_cast<int>((is_out[0] | is_out[1]) == 0);
    }
  }
  first_own_ = static_cast<SurfelId>(end - halo_sources_.data());
  for (const HaloSource& source : std::span(halo_sources_).first(first_own_)) {
    surfels_.emplace_back(*source.surfel).mean =
        source.surfel->mean + halo_parts_[source.part].translation;
  }
}

void Workspace::load(const Neighbourhood& tiles, const Model& model) {
  resolution_m_ = model.resolution_m;
  surfels_.clear();
  halo_parts_.clear();
  const Tile& tile = *tiles.centre;
  const float low_m = -model.halo_m();
  const float high_m = model.tile_m() + model.halo_m();
  const Box bounds{{low_m, low_m, low_m}, {high_m, high_m, high_m}};
  fully_vectorised([&] {
    for (Tile* neighbour : tiles.around) {
      if (neighbour == nullptr) break;
      const auto along_m = [&](int axis) {
        return model.tile_m() * static_cast<float>(neighbour->key[axis] - tile.key[axis]);
      };
      const Float3 translation{along_m(0), along_m(1), along_m(2)};
      const Box wanted{bounds.low - translation, bounds.high - translation};
      for (const Block& block : neighbour->blocks) {
        if (!wanted.meets(block.bounds)) continue;
        halo_parts_.push_back(
            {std::span(neighbour->surfels).subspan(block.begin, block.end - block.begin),
             translation});
      }
    }
    collect_halo(bounds);
  });
  surfels_.insert(surfels_.end(), tile.surfels.begin(), tile.surfels.end());
}

std::span<const SurfelId> Workspace::find_runs() {
  const std::size_t room = surfels_.size() + kWideLanes + 1;
  block_numbers_.resize(std::max(block_numbers_.size(), room));
  run_starts_.resize(block_numbers_.size());
  const auto cut = [&](Wide along_m) {
    const Wide at = along_m * (1 / resolution_m_);
    return -(at > kBorderSpacings) - (at > kTileSpacings / 2.0F) -
           (at > kTileSpacings - kBorderSpacings);
  };
  std::size_t count = 0;
  int last = -1;
  for (SurfelId first = first_own_; first < size(); first += kWideLanes) {
    const WideSurfel wide = surfels_from(surfels_, first);
    const WideIntegers blocks =
        wide.count == 0 ? kNoBlock
                        : (cut(wide.mean.z) * kCuts + cut(wide.mean.y)) * kCuts + cut(wide.mean.x);
    std::memcpy(&block_numbers_[first], &blocks, sizeof blocks);
    const WideIntegers before =
        kLaneNumbers == 0 ? last : shuffled(blocks, (kLaneNumbers - 1) & (kWideLanes - 1));
    count += compress(first + kLaneNumbers, blocks != before, &run_starts_[count]);
    last = blocks[kWideLanes - 1];
  }
  run_starts_[count] = size();
  return std::span(run_starts_).first(count + 1);
}

void Workspace::store(Tile& tile) {
  fully_vectorised([&] {
    for (SurfelId id = 0; id < first_own_; ++id) {
      const HaloSource& source = halo_sources_[id];
      if (surfels_[id].count == source.count) continue;
      *source.surfel = surfels_[id];
      source.surfel->mean = surfels_[id].mean - halo_parts_[source.part].translation;
    }

    // A counting sort into blocks. Most surfels are in order already, so it goes by runs.
    const std::span<const SurfelId> starts = find_runs();
    std::array<Block, kBlocks + 1> blocks;
    for (std::size_t run = 0; run + 1 < starts.size(); ++run)
      blocks[block_numbers_[starts[run]]].end += starts[run + 1] - starts[run];
    std::uint32_t total = 0;
    for (Block& block : std::span(blocks).first(kBlocks)) {
      block.begin = total;
      total += block.end;
      block.end = block.begin;
    }
    // Exactly as much as is needed: spare capacity would count against every surfel of the map.
    if (total > tile.surfels.capacity()) tile.surfels = std::vector<Surfel>();
    tile.surfels.resize(total);
    for (std::size_t run = 0; run + 1 < starts.size(); ++run) {
      if (block_numbers_[starts[run]] == kNoBlock) continue;
      std::uint32_t& end = blocks[block_numbers_[starts[run]]].end;
      Surfel* to = &tile.surfels[end];
      for (SurfelId id = starts[run]; id < starts[run + 1]; ++id) *to++ = surfels_[id];
      end += starts[run + 1] - starts[run];
    }
    for (Block& block : std::span(blocks).first(kBlocks))
      block.bounds =
          bounds_of(std::span(tile.surfels).subspan(block.begin, block.end - block.begin));
    tile.blocks.assign(blocks.begin(),
                       std::remove_if(blocks.begin(), blocks.begin() + kBlocks,
                                      [](const Block& block) { return block.begin == block.end; }));
  });
}

float Workspace::mean_count() const {
  std::uint64_t returns = 0;
  for (const Surfel& surfel : surfels_) returns += surfel.count;
  return static_cast<float>(returns) / static_cast<float>(std::max(size(), 1));
}

}  // namespace lissom::dense
