#include "export/selection.hpp"

#include <fmt/ranges.h>

#include "common/error.hpp"
#include "map/thinning.hpp"

namespace lissom::exports {
namespace {

/// The map is thinned in cubes of this many voxels. A tile is read for each that it meets.
constexpr double kCubeVoxels = 256;
/// Spacings this close are the same.
constexpr double kSameSpacing = 1.001;

}  // namespace

Selection::Selection(const SavedMap& map, Frame frame, Crop crop, int level)
    : map_(&map),
      frame_(std::move(frame)),
      crop_(std::move(crop)),
      spacing_m_(std::ldexp(map.summary().resolution_m, level)) {
  for (std::size_t i = 0; i < map.tiles().size(); ++i) {
    const SavedTile& tile = map.tiles()[i];
    if (tile.level != level) continue;
    const Box3 bounds = frame_(tile.bounds).intersection(crop_.box);
    if (bounds.isEmpty()) continue;
    blocks_.push_back({bounds, tile.surfels, {i}});
    bounds_.extend(bounds);
  }
}

Cell Selection::cube_of(const Vector3& in_world) const {
  return cell_of(Vector3((in_world * (1 / spacing_m_)).array().floor()), kCubeVoxels);
}

Selection Selection::thinned(std::optional<double> spacing_m) const {
  if (!(spacing_m > kSameSpacing * spacing_m_)) return *this;
  Selection coarse = *this;
  coarse.spacing_m_ = *spacing_m;
  std::map<Cell, Block> cubes;
  for (const Block& block : blocks_) {
    const std::size_t tile = block.tiles.front();
    // A tile is smaller than a cube, so its corners lie in all the cubes that it meets.
    for (int corner = 0; corner < 8; ++corner) {
      const Cell key =
          coarse.cube_of(map_->tiles()[tile].bounds.corner(static_cast<Box3::CornerType>(corner)));
      Block& cube = cubes[key];
      if (!cube.tiles.empty() && cube.tiles.back() == tile) continue;
      cube.tiles.push_back(tile);
      cube.bounds.extend(block.bounds);
      cube.surfels += block.surfels;
      cube.cube = key;
    }
  }
  coarse.blocks_.clear();
  for (auto& [key, cube] : cubes) coarse.blocks_.push_back(std::move(cube));
  return coarse;
}

Selection Selection::overview(double spacing_m) const {
  const int top = map_->tiles().empty() ? 0 : map_->tiles().front().level;
  const int level =
      std::ilogb(std::max(1.0, kSameSpacing * spacing_m / map_->summary().resolution_m));
  return Selection(*map_, frame_, {}, std::min(level, top));
}

std::vector<Vector3> Selection::waypoints(double step_m) const {
  std::vector<Vector3> places;
  for (const BodyState& state : map_->trajectory()) {
    const Vector3 place = frame_(state.world_from_body.translation);
    if (places.empty() || (place - places.back()).norm() > step_m) places.push_back(place);
  }
  return places;
}

std::vector<DenseSurfel> Selection::read(std::size_t block) const {
  const std::optional<Cell>& cube = blocks_[block].cube;
  const bool is_bounded = crop_.box.sizes().array().isFinite().any();
  std::vector<DenseSurfel> surfels;
  std::optional<Thinning> thinning;
  if (cube) thinning.emplace(spacing_m_);
  for (const std::size_t tile : blocks_[block].tiles) {
    surfels = map_->read_tile(tile);
    std::erase_if(surfels, [&](const DenseSurfel& one) {
      return !crop_.passes(one.sigma_m, one.count) || !crop_.holds_time(one.time_s) ||
             (cube && cube_of(one.position) != *cube);
    });
    if (cube) thinning->add(surfels);
  }
  if (cube) surfels = thinning->take();
  if (surfels.empty()) return surfels;
  const Eigen::Matrix3f turn = frame_.rotation_at(surfels.front().position).matrix().cast<float>();
  for (DenseSurfel& surfel : surfels) {
    surfel.position = frame_(surfel.position);
    surfel.normal = turn * surfel.normal;
  }
  if (is_bounded)
    std::erase_if(surfels, [&](const DenseSurfel& one) { return !crop_.holds(one.position); });
  return surfels;
}

std::map<Cell, std::vector<std::size_t>> Selection::by_cell(double edge_m, double margin_m,
                                                            bool are_squares) const {
  constexpr double kMostCellsOfABlock = 1e5;
  std::map<Cell, std::vector<std::size_t>> cells;
  for (std::size_t i = 0; i < blocks_.size(); ++i) {
    const Box3 reach = grown(blocks_[i].bounds, margin_m);
    if ((reach.sizes().array() / edge_m + 1).head(are_squares ? 2 : 3).prod() > kMostCellsOfABlock)
      throw Error("The map is damaged: one of its tiles is far too large.");
    Cell low = cell_of(reach.min(), edge_m);
    Cell high = cell_of(reach.max(), edge_m);
    if (are_squares) low[2] = high[2] = 0;
    for (Cell at = low; at[0] <= high[0]; ++at[0]) {
      for (at[1] = low[1]; at[1] <= high[1]; ++at[1]) {
        for (at[2] = low[2]; at[2] <= high[2]; ++at[2]) cells[at].push_back(i);
      }
    }
  }
  return cells;
}

void Selection::visit(Job& job, const std::string& stage, const SurfelVisitor& visitor,
                      const std::function<bool(const Box3&)>& is_wanted) const {
  constexpr std::size_t kTileBytes = 1U << 20U;
  constexpr std::size_t kCubeBytes = 48U << 20U;
  std::vector<std::size_t> wanted;
  for (std::size_t i = 0; i < blocks_.size(); ++i) {
    if (!is_wanted || is_wanted(blocks_[i].bounds)) wanted.push_back(i);
  }
  job.begin(stage, wanted.size());
  const bool is_thinned = !blocks_.empty() && blocks_.front().cube;
  in_order(wanted.size(), job.tasks_of(is_thinned ? kCubeBytes : kTileBytes), [&](std::size_t i) {
    return [&, surfels = read(wanted[i])] {
      job.advance();
      if (!surfels.empty()) visitor(surfels);
    };
  });
}

void refuse_as_empty(const Selection& selection) {
  const Box3 whole = Selection(selection.map(), selection.frame()).bounds();
  if (whole.isEmpty()) throw Error("The map has no surfels, so there is nothing to export.");
  throw UsageError(fmt::format(
      "Nothing of the map is left to export. Check the crop, the filters and the cut: it reaches "
      "from [{:.2f}] to [{:.2f}].",
      fmt::join(selection.frame().in_own_units(whole.min()), ", "),
      fmt::join(selection.frame().in_own_units(whole.max()), ", ")));
}

}  // namespace lissom::exports
