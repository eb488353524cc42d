#include "map/dense_map.hpp"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>

#include <utility>
#include <vector>

#include "map/dense/fusion.hpp"
#include "map/dense/layers.hpp"
#include "map/dense/surface_fit.hpp"
#include "map/dense/tile_store.hpp"
#include "map/dense/workspace.hpp"

namespace lissom {
namespace {

using dense::Pass;
using dense::Tile;

// Discs of this radius, in spacings, close the gaps of an irregular packing.
constexpr float kDiscRadius = 0.75F;

// A tile's normals are fitted anew when this share of its surfels has had no fit yet, or when its
// returns have grown by this factor. The work then stays in proportion to the surfels.
constexpr double kStaleShare = 0.3;
constexpr std::uint64_t kStaleGrowth = 4;

bool needs_fit(const Tile& tile, std::size_t surfels) {
  return static_cast<double>(tile.births_since_fit) > kStaleShare * static_cast<double>(surfels) ||
         tile.returns > kStaleGrowth * tile.returns_at_fit;
}

/// What one thread needs to work on a tile. Its buffers are reused from tile to tile.
struct Worker {
  dense::Workspace workspace;
  dense::SurfaceFit surface_fit;
  NoiseEvidence evidence;

  void update(const dense::Neighbourhood& tiles, const dense::Model& model, Pass pass) {
    Tile& tile = *tiles.centre;
    workspace.load(tiles, model.resolution_m);
    tile.births_since_fit += fuse_returns(tile.waiting, model, workspace, evidence);
    tile.returns += tile.waiting.size();
    tile.waiting = std::vector<dense::WaitingReturn>();
    if (pass == Pass::kFinal || needs_fit(tile, workspace.own().size())) {
      if (pass == Pass::kFinal) merge_layers(model, pass, workspace);
      surface_fit.run(model, pass, workspace);
      if (pass != Pass::kFinal) merge_layers(model, pass, workspace);
      tile.births_since_fit = 0;
      tile.returns_at_fit = tile.returns;
    }
    workspace.store(tile);
  }
};

}  // namespace

struct DenseMap::Implementation {
  explicit Implementation(double resolution_m)
      : model{.resolution_m = static_cast<float>(resolution_m), .noise = {}},
        tiles(dense::kTileSpacings * resolution_m) {}

  void update(const std::vector<Tile*>& chosen, Pass pass) {
    for (const std::vector<dense::Neighbourhood>& wave : tiles.waves(chosen)) {
      tbb::parallel_for(std::size_t{0}, wave.size(),
                        [&](std::size_t i) { workers.local().update(wave[i], model, pass); });
    }
    NoiseEvidence evidence;
    for (Worker& worker : workers) evidence += std::exchange(worker.evidence, {});
    model.noise.learn(evidence);
  }

  dense::Model model;
  dense::TileStore tiles;
  tbb::enumerable_thread_specific<Worker> workers;
};

DenseMap::DenseMap(double resolution_m)
    : implementation_(std::make_unique<Implementation>(resolution_m)) {}

DenseMap::~DenseMap() = default;

void DenseMap::fuse(const SettledPoints& points) {
  Implementation& map = *implementation_;
  map.tiles.add(points);
  map.update(map.tiles.take_ripe(points.time_s), Pass::kRunning);
}

void DenseMap::finish() {
  Implementation& map = *implementation_;
  map.update(map.tiles.take_waiting(), Pass::kRunning);
  std::vector<Tile*> all;
  for (Tile& tile : map.tiles.all()) all.push_back(&tile);
  map.update(all, Pass::kFinal);
  map.workers.clear();
}

std::size_t DenseMap::size() const {
  std::size_t size = 0;
  for (const Tile& tile : implementation_->tiles.all()) size += tile.surfels.size();
  return size;
}

double DenseMap::area_m2() const {
  double area_m2 = 0;
  for (const Tile& tile : implementation_->tiles.all()) {
    for (const dense::Surfel& surfel : tile.surfels) {
      area_m2 += dense::squared(implementation_->model.width_m(surfel));
    }
  }
  return area_m2;
}

void DenseMap::visit(const std::function<void(std::span<const DenseSurfel>)>& visitor) const {
  std::vector<DenseSurfel> batch;
  for (const Tile& tile : implementation_->tiles.all()) {
    batch.clear();
    for (const dense::Surfel& surfel : tile.surfels) {
      batch.push_back({.position = tile.origin + surfel.centre().cast<double>(),
                       .normal = surfel.normal,
                       .radius_m = kDiscRadius * implementation_->model.width_m(surfel),
                       .sigma_m = std::sqrt(surfel.variance_m2),
                       .count = surfel.count,
                       .intensity = surfel.intensity,
                       .time_s = surfel.time_s});
    }
    if (!batch.empty()) visitor(batch);
  }
}

}  // namespace lissom
