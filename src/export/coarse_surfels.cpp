#include "export/coarse_surfels.hpp"

#include <map>

#include "map/thinning.hpp"

namespace lissom {
namespace {

/// The map is thinned in cubic blocks of this many voxels. A tile is read for each that it meets.
constexpr double kBlockVoxels = 256;

}  // namespace

void visit_coarse_surfels(const SavedMap& map, double spacing_m, const SurfelVisitor& visit) {
  using Block = std::array<double, 3>;
  Thinning thinning(spacing_m);
  const auto block_of = [&](const Vector3& position) -> Block {
    const Vector3 block = (thinning.voxel_of(position) / kBlockVoxels).array().floor();
    return {block.x(), block.y(), block.z()};
  };

  std::map<Block, std::vector<std::size_t>> tiles_by_block;
  for (std::size_t i = 0; i < map.tiles().size(); ++i) {
    if (map.tiles()[i].level != 0) continue;
    // A tile is smaller than a block, so its corners lie in all the blocks that it meets.
    for (int corner = 0; corner < 8; ++corner) {
      std::vector<std::size_t>& tiles = tiles_by_block[block_of(
          map.tiles()[i].bounds.corner(static_cast<Eigen::AlignedBox3d::CornerType>(corner)))];
      if (tiles.empty() || tiles.back() != i) tiles.push_back(i);
    }
  }
  for (const auto& entry : tiles_by_block) {
    for (const std::size_t tile : entry.second) {
      std::vector<DenseSurfel> surfels = map.read_tile(tile);
      std::erase_if(surfels,
                    [&](const DenseSurfel& one) { return block_of(one.position) != entry.first; });
      thinning.add(surfels);
      visit({});
    }
    visit(thinning.take());
  }
}

}  // namespace lissom
