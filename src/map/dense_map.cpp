#include "map/dense_map.hpp"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>
#include <tbb/parallel_invoke.h>
#include <tbb/task_arena.h>

#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "map/dense/free_space.hpp"
#include "map/dense/fusion.hpp"
#include "map/dense/inactive_tiles.hpp"
#include "map/dense/lattice_fusion.hpp"
#include "map/dense/layers.hpp"
#include "map/dense/reflections.hpp"
#include "map/dense/surface_fit.hpp"
#include "map/dense/tile_pager.hpp"
#include "map/dense/tile_schedule.hpp"
#include "map/dense/tile_store.hpp"
#include "map/dense/workspace.hpp"

namespace lissom {
namespace {

using dense::FitPass;
using dense::Tile;

// Discs of this radius, in spacings, close the gaps of an irregular packing.
constexpr float kDiscRadius = 0.75F;

// How many surfels of reactivated tiles are reinserted at a time: some 20 ms of work.
constexpr std::size_t kReinsertedSurfels = 100'000;

// So many surfels and returns are worked on between two checks of the memory: 12 MB, and their
// neighbours.
constexpr std::size_t kGroupSize = 240'000;

// Reflections are looked for in parts of the map with so many surfels at most, unless they are
// hardly wider than their margins, which take in a mirror and what it shows.
constexpr std::size_t kMostReflectingSurfels = 3'000'000;
constexpr double kReflectionMarginM = 50;

// active_tiles() leaves a tile on disk if its last return is older than this, and it is more than
// so many tile edges away. The time is that for which an image waits to be painted.
constexpr double kInUseS = 20;
constexpr double kInUseTiles = 16;

/// Whether a tile's planes are due to be fitted anew: when a fifth of its surfels has had no fit,
/// or the returns that needed a search have grown fourfold. The work then stays in proportion to
/// the surfels.
bool needs_fit(const Tile& tile) {
  constexpr std::size_t kSurfelsPerUnfitted = 5;
  constexpr std::uint64_t kGrowth = 4;
  constexpr std::uint64_t kMinReturns = 128;  // Fewer seldom change a plane, or make one.
  return tile.returns >= tile.returns_at_fit + kMinReturns &&
         (kSurfelsPerUnfitted * tile.added_since_fit > tile.surfels.size() ||
          tile.returns > kGrowth * tile.returns_at_fit);
}

}  // namespace

/// What one thread needs to work on a tile. Its buffers are reused from tile to tile.
class TileWorker {
 public:
  TileWorker(const dense::Model& model, const dense::FusedTimes& times)
      : model_(model), times_(times) {}

  void fuse_waiting(const dense::Neighbourhood& tiles) {
    Tile& tile = *tiles.centre;
    workspace_.load(tiles, model_);
    if (!tile.waiting_layers.empty()) workspace_.build_index();
    for (const dense::Layer& layer : std::exchange(tile.waiting_layers, {})) {
      fuse_layer(model_, layer, workspace_);
    }
    tile.last_waiting = tile.waiting.size();
    lattice_fusion_.run(tile.waiting);
    fusion_.run(tile.waiting);
    fused_.apply(tile);
    tile.returns += tile.waiting.size();
    tile.added_since_fit += fusion_.unfitted();
    tile.waiting = std::vector<dense::WaitingReturn>();
    if (needs_fit(tile)) {
      workspace_.build_index();
      surface_fit_.run(FitPass::kRunning);
      merge_layers(model_, FitPass::kRunning, times_, workspace_);
      tile.added_since_fit = 0;
      tile.returns_at_fit = tile.returns;
    }
    workspace_.store(tile);
  }

  void finish(const dense::Neighbourhood& tiles) {
    workspace_.load(tiles, model_);
    workspace_.build_index();
    surface_fit_.run(FitPass::kFinal);
    merge_layers(model_, FitPass::kFinal, times_, workspace_);
    Tile& tile = *tiles.centre;
    workspace_.store(tile);
    for (const dense::Surfel& surfel : tile.surfels) {
      tile.area_m2 += squared(model_.width_m(surfel));
    }
  }

  dense::RigEvidence take_evidence() { return fused_.take_evidence(); }

 private:
  const dense::Model& model_;
  const dense::FusedTimes& times_;
  dense::Workspace workspace_;
  dense::FusedReturns fused_{model_, workspace_};
  dense::LatticeFusion lattice_fusion_{model_, workspace_, fused_};
  dense::Fusion fusion_{model_, workspace_, fused_};
  dense::SurfaceFit surface_fit_{model_, workspace_};
};

/// The parts of the dense map, and the loops that page tiles in and work on them.
struct DenseMap::Implementation {
  Implementation(double resolution_m, const MemoryLimit& memory, const BeamNoise& noise)
      : model{.resolution_m = static_cast<float>(resolution_m), .noise = noise},
        pager(memory),
        tiles(dense::kTileSpacings * resolution_m, visible) {}

  /// Passes the tiles in groups that are small enough to be in memory together.
  template <typename Work>
  void in_groups(std::span<Tile* const> chosen, Work work) {
    while (!chosen.empty()) {
      std::size_t count = 0;
      std::size_t size = 0;
      for (; count < chosen.size() && size < kGroupSize; ++count) {
        const Tile& tile = *chosen[count];
        size += tile.size() + tile.waiting.size() / 2;
        for (const dense::Layer& layer : tile.waiting_layers) size += layer.size();
      }
      work(chosen.first(count));
      chosen = chosen.subspan(count);
      pager.make_room(size, [&] {
        std::vector<Tile*> all = tiles.all();
        for (const dense::InactiveTile* inactive : inactive_tiles.all())
          all.push_back(inactive->tile.get());
        return all;
      });
    }
  }

  /// Does `work` on each tile. The noise model changes only between groups.
  void update(std::span<Tile* const> chosen,
              void (TileWorker::*work)(const dense::Neighbourhood&)) {
    in_groups(chosen, [&](std::span<Tile* const> group) {
      std::vector<dense::Neighbourhood> neighbourhoods;
      for (Tile* centre : group) {
        for (Tile* tile : neighbourhoods.emplace_back(tiles.neighbourhood(*centre)).around) {
          if (tile != nullptr) pager.page_in(*tile);
        }
        pager.page_in(*centre);
      }
      dense::work_on(neighbourhoods, [&](const auto& one) { (workers.local().*work)(one); });
      dense::RigEvidence evidence{};
      for (TileWorker& worker : workers) {
        const dense::RigEvidence own = worker.take_evidence();
        for (std::size_t i = 0; i < kMaxLidars; ++i) evidence[i] += own[i];
      }
      model.noise.learn(evidence[0]);
      for (std::size_t i = 1; i < kMaxLidars; ++i) model.other_noises[i - 1].learn(evidence[i]);
    });
  }

  /// Calls `work(tile, origin)` on each, side by side.
  template <typename Work>
  void on_each(std::span<Tile* const> chosen, const Work& work) {
    in_groups(chosen, [&](std::span<Tile* const> group) {
      for (Tile* tile : group) pager.page_in(*tile);
      tbb::parallel_for(std::size_t{0}, group.size(),
                        [&](std::size_t i) { work(*group[i], tiles.origin(*group[i])); });
    });
  }

  void carve(std::span<Tile* const> chosen) {
    on_each(chosen, [&](Tile& tile, const Vector3& origin) { free_space.carve(tile, origin); });
  }

  /// From the `own` tiles. `around` are those and all within the margin.
  void remove_reflections(std::vector<Tile*> own, std::vector<Tile*> around) {
    Eigen::AlignedBox3d bounds;
    for (const Tile* tile : own) bounds.extend(tiles.origin(*tile));
    std::erase_if(around, [&](const Tile* tile) {
      return bounds.exteriorDistance(tiles.origin(*tile)) > kReflectionMarginM + tiles.edge_m();
    });
    std::size_t size = 0;
    for (const Tile* tile : around) size += tile->size();
    Eigen::Index axis = 0;
    if (size > kMostReflectingSurfels && bounds.sizes().maxCoeff(&axis) > 3 * kReflectionMarginM) {
      const auto second = std::ranges::stable_partition(
          own, [&](const Tile* tile) { return tiles.origin(*tile)[axis] < bounds.center()[axis]; });
      remove_reflections({own.begin(), second.begin()}, around);
      remove_reflections({second.begin(), second.end()}, around);
      return;
    }

    constexpr double kLeastFacetM = 0.32;
    constexpr double kFacetSpacings = 8;
    dense::FacetGrid facets(std::max(kLeastFacetM, kFacetSpacings * model.resolution_m));
    std::vector<dense::Surfel> buffer;
    for (const Tile* tile : around)
      facets.add(pager.peek(*tile, buffer), tiles.origin(*tile), model);
    const dense::Reflections reflections(facets, *returns_up);
    std::erase_if(own, [&](const Tile* tile) {
      return !reflections.may_touch(
          {tiles.origin(*tile), tiles.origin(*tile) + Vector3::Constant(tiles.edge_m())});
    });
    on_each(own, [&](Tile& tile, const Vector3& origin) { reflections.carve(tile, origin); });
  }

  dense::FusedTimes fused_times;
  std::optional<Vector3> returns_up;
  float time_shift_s = 0;
  dense::Model model;
  dense::VisibleSubmaps visible;
  dense::FreeSpace free_space{model.resolution_m, visible};
  dense::TilePager pager;
  dense::TileStore tiles;
  dense::InactiveTiles inactive_tiles{tiles, pager, model};
  tbb::enumerable_thread_specific<TileWorker> workers{std::cref(model), std::cref(fused_times)};
};

DenseMap::DenseMap(double resolution_m, const MemoryLimit& memory, const BeamNoise& noise)
    : implementation_(std::make_unique<Implementation>(resolution_m, memory, noise)) {}

DenseMap::~DenseMap() = default;

void DenseMap::add(dense::StoredTile tile) {
  implementation_->inactive_tiles.add(std::move(tile));
}

void DenseMap::set_time_shift(float shift_s) {
  implementation_->time_shift_s = shift_s;
}

void DenseMap::fuse(const DeskewedPoints& points) {
  Implementation& map = *implementation_;
  map.fused_times.extend(static_cast<float>(points.time_s));
  map.model.slant_m = points.slant_m;
  map.returns_up = points.up;
  const float range_sigma_m = std::sqrt(map.model.unit_m2());
  std::vector<Eigen::AlignedBox3d> vacated;
  tbb::parallel_invoke([&] { vacated = map.free_space.add(points, range_sigma_m); },
                       [&] {
                         map.tiles.add(points);
                         map.inactive_tiles.reinsert(kReinsertedSurfels);
                         map.update(map.tiles.take_due(points.time_s), &TileWorker::fuse_waiting);
                       });
  map.carve(map.tiles.meeting(vacated));
}

void DenseMap::catch_up() {
  implementation_->update(implementation_->tiles.take_waiting(), &TileWorker::fuse_waiting);
}

void DenseMap::erase(const Eigen::AlignedBox3d& box,
                     const std::function<bool(const Vector3&)>& is_gone) {
  Implementation& map = *implementation_;
  map.on_each(map.tiles.meeting({box}), [&](Tile& tile, const Vector3& origin) {
    const auto goes = [&](const Float3& at) {
      const Vector3 point = origin + as_eigen(at).cast<double>();
      return box.contains(point) && is_gone(point);
    };
    const auto before = static_cast<double>(tile.size());
    tile.erase_surfels_if([&](const dense::Surfel& surfel) { return goes(surfel.mean); });
    tile.area_m2 *= static_cast<double>(tile.size()) / std::max(before, 1.0);
    std::erase_if(tile.waiting, [&](const dense::WaitingReturn& echo) {
      return goes(map.model.tile_m() * echo.position.unpack());
    });
  });
}

void DenseMap::apply(const SubmapChanges& changes) {
  Implementation& map = *implementation_;
  if (changes.deform) map.inactive_tiles.deform(changes.deform);
  for (const SubmapId submap : changes.reactivated) map.inactive_tiles.reactivate(submap);
  for (const SubmapMerge& merge : changes.merged) {
    map.visible.relabel(merge);
    map.free_space.relabel(merge);
    map.tiles.relabel(merge);
    map.inactive_tiles.relabel(merge);
  }
  if (!changes.deactivated.empty()) {
    const dense::SubmapSet deactivated(changes.deactivated.begin(), changes.deactivated.end());
    map.update(map.tiles.take_waiting(deactivated), &TileWorker::fuse_waiting);
    std::vector<Tile*> leaving = map.tiles.all();
    std::erase_if(leaving,
                  [&](const Tile* tile) { return !deactivated.contains(tile->owner.submap); });
    map.carve(leaving);
    map.inactive_tiles.deactivate(deactivated);
    map.free_space.deactivate(deactivated);
    map.visible.deactivate(deactivated);
  }
  if (!changes.visible.empty()) map.visible.set(changes.visible);
}

void DenseMap::finish() {
  Implementation& map = *implementation_;
  // What is still inactive may lie anywhere, so free space does not count against it.
  map.free_space.end_epoch();
  map.carve(map.tiles.all());
  map.inactive_tiles.reactivate_all();
  do {
    map.inactive_tiles.reinsert(kReinsertedSurfels);
    map.update(map.tiles.take_waiting(), &TileWorker::fuse_waiting);
  } while (map.inactive_tiles.has_reactivated());
  if (map.returns_up) map.remove_reflections(map.tiles.all(), map.tiles.all());
  map.update(map.tiles.all(), &TileWorker::finish);
  map.workers.clear();
}

std::vector<dense::ActiveTile> DenseMap::active_tiles(const Vector3& centre, double radius_m) {
  Implementation& map = *implementation_;
  std::vector<dense::ActiveTile> active;
  for (Tile* tile : map.tiles.near(centre, radius_m)) {
    const Vector3 origin = map.tiles.origin(*tile);
    const bool is_out_of_use = map.fused_times.last_s - tile->last_return_s > kInUseS &&
                               (origin - centre).norm() > kInUseTiles * map.tiles.edge_m();
    if (tile->size() == 0 || is_out_of_use) continue;
    map.pager.page_in(*tile);
    dense::Box bounds;
    for (const dense::Block& block : tile->blocks) {
      bounds.extend(block.bounds.low);
      bounds.extend(block.bounds.high);
    }
    active.push_back({origin, bounds, tile->surfels, tile->blocks});
  }
  return active;
}

const dense::Model& DenseMap::model() const {
  return implementation_->model;
}

std::size_t DenseMap::size() const {
  std::size_t size = 0;
  for (const Tile* tile : implementation_->tiles.all()) size += tile->size();
  for (const dense::InactiveTile* inactive : implementation_->inactive_tiles.all())
    size += inactive->size();
  return size;
}

double DenseMap::area_m2() const {
  double area_m2 = 0;
  for (const Tile* tile : implementation_->tiles.all()) area_m2 += tile->area_m2;
  return area_m2;
}

void DenseMap::visit(const std::function<void(std::span<const DenseSurfel>)>& visitor) const {
  // The visitor is called in order and on this thread, so only the reading is shared out.
  constexpr std::size_t kTilesAtOnce = 16;
  std::array<std::vector<dense::Surfel>, kTilesAtOnce> buffers;
  std::array<std::vector<DenseSurfel>, kTilesAtOnce> batches;
  const std::vector<dense::ListedTile> all = tiles();
  for (std::size_t first = 0; first < all.size(); first += kTilesAtOnce) {
    const std::size_t count = std::min(kTilesAtOnce, all.size() - first);
    // Isolated, or while it waits this thread could take up a long task that runs beside it.
    tbb::this_task_arena::isolate([&] {
      tbb::parallel_for(std::size_t{0}, count,
                        [&](std::size_t i) { read(all[first + i], buffers[i], batches[i]); });
    });
    for (std::size_t i = 0; i < count; ++i) visitor(batches[i]);
  }
}

double DenseMap::resolution_m() const {
  return tile_m() / dense::kTileSpacings;
}

double DenseMap::tile_m() const {
  return implementation_->tiles.edge_m();
}

std::vector<dense::ListedTile> DenseMap::tiles() const {
  const Implementation& map = *implementation_;
  std::vector<dense::ListedTile> filled;
  for (const Tile* tile : map.tiles.all()) {
    if (tile->size() > 0) filled.push_back({tile->key, tile, nullptr, tile->size()});
  }
  for (const dense::InactiveTile* inactive : map.inactive_tiles.all()) {
    filled.push_back({map.inactive_tiles.key_of(*inactive), inactive->tile.get(), inactive,
                      inactive->size(), inactive->revision});
  }
  return filled;
}

[[gnu::flatten]] std::span<const dense::Surfel> DenseMap::read(
    const dense::ListedTile& listed, std::vector<dense::Surfel>& buffer,
    std::vector<DenseSurfel>& described) const {
  const Implementation& map = *implementation_;
  const Vector3 origin = map.tiles.origin(listed.key);
  if (listed.inactive != nullptr) buffer = map.inactive_tiles.peek(*listed.inactive);
  const std::span<const dense::Surfel> surfels =
      listed.inactive != nullptr ? buffer : map.pager.peek(*listed.tile, buffer);
  described.resize(surfels.size());
  for (std::size_t i = 0; i < surfels.size(); ++i) {
    const dense::Surfel& surfel = surfels[i];
    described[i] = {.position = origin + as_eigen(surfel.centre()).cast<double>(),
                    .normal = as_eigen(unit(surfel.normal())),
                    .radius_m = kDiscRadius * map.model.width_m(surfel),
                    .sigma_m = root(surfel.variance_m2),
                    .count = surfel.count,
                    .intensity = surfel.intensity,
                    .time_s = surfel.time_s + map.time_shift_s,
                    .rgb = surfel.colour.rgb(),
                    .is_doubtful = surfel.is_doubtful != 0};
  }
  return surfels;
}

}  // namespace lissom
