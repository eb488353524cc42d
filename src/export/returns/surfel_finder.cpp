#include "export/returns/surfel_finder.hpp"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <utility>

namespace lissom::exports {
namespace {

constexpr int kFinderCubeVoxels = 48;
/// In voxels. A return is of a surface if it lies this near its plane, and in a voxel beside its
/// own.
constexpr float kOffPlane = 0.7F;
/// A surfel this near, in voxels, ends the search.
constexpr float kNearEnough = 0.45F;

}  // namespace

SurfelFinder::SurfelFinder(const SavedMap& map, const Job& job)
    : whole_(map),
      voxel_m_(std::max(0.08, 4 * whole_.spacing_m())),
      cube_m_(kFinderCubeVoxels * voxel_m_),
      memory_bytes_(job.memory_bytes()),
      blocks_(whole_.by_cell(cube_m_, voxel_m_)) {}

void SurfelFinder::load(const Cell& key, Cube& cube) const {
  const Vector3 corner = cube_m_ * Vector3(key[0], key[1], key[2]);
  std::vector<std::pair<VoxelKey, Surfel>> found;
  for (const std::size_t block : blocks_.at(key)) {
    for (const DenseSurfel& surfel : whole_.read(block)) {
      const Vector3 offset = (surfel.position - corner) / voxel_m_;
      if (surfel.is_doubtful || offset.minCoeff() < -1 || offset.maxCoeff() > kFinderCubeVoxels + 1)
        continue;
      found.emplace_back(
          voxel_key(offset),
          Surfel{offset.cast<float>(), surfel.normal, surfel.sigma_m,
                 static_cast<std::uint16_t>(std::min<std::uint32_t>(surfel.count, UINT16_MAX)),
                 surfel.rgb});
    }
  }
  std::ranges::stable_sort(found, {}, [](const auto& one) { return one.first; });
  cube.surfels.reserve(found.size());
  cube.ends = {0};
  for (const auto& [voxel, surfel] : found) {
    if (cube.firsts.try_emplace(voxel, cube.ends.size() - 1).second)
      cube.ends.push_back(cube.ends.back());
    ++cube.ends.back();
    cube.surfels.push_back(surfel);
  }
}

const SurfelFinder::Surfel* SurfelFinder::nearest(const Cube& cube, const Vector3f& offset) {
  constexpr std::array kSteps{0, -1, 1};
  const Surfel* best = nullptr;
  float least = HUGE_VALF;
  for (int i = 0; i < 27 && least > kNearEnough * kNearEnough; ++i) {
    const auto voxel = cube.firsts.find(voxel_key(
        offset.cast<double>() + Vector3(kSteps[i % 3], kSteps[i / 3 % 3], kSteps[i / 9])));
    if (voxel == cube.firsts.end()) continue;
    for (std::uint32_t at = cube.ends[voxel->second]; at < cube.ends[voxel->second + 1]; ++at) {
      const Surfel& surfel = cube.surfels[at];
      const Vector3f apart = offset - surfel.offset;
      if (apart.squaredNorm() >= least || std::abs(apart.dot(surfel.normal)) > kOffPlane) continue;
      least = apart.squaredNorm();
      best = &surfel;
    }
  }
  return best;
}

void SurfelFinder::forget_unused() {
  std::vector<std::pair<std::size_t, Cell>> by_use;
  std::size_t bytes = 0;
  const auto bytes_of = [](const Cube& cube) {
    return cube.surfels.size() * sizeof(Surfel) + 32 * cube.firsts.bucket_count();
  };
  for (const auto& [key, cube] : cubes_) {
    bytes += bytes_of(cube);
    if (cube.last_use < calls_) by_use.emplace_back(cube.last_use, key);
  }
  if (bytes < memory_bytes_) return;
  std::ranges::sort(by_use);
  for (std::size_t i = 0; i < by_use.size() && bytes > memory_bytes_; ++i)
    bytes -= bytes_of(cubes_.extract(by_use[i].second).mapped());
}

std::vector<const SurfelFinder::Surfel*> SurfelFinder::find(std::span<const Vector3> points) {
  ++calls_;
  std::vector<const Cube*> cubes(points.size());
  std::vector<std::pair<Cell, Cube*>> missing;
  Cell latest{};
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Cell key = cell_of(points[i], cube_m_);
    if (std::exchange(latest, key) == key && i > 0) {
      cubes[i] = cubes[i - 1];
      continue;
    }
    auto cube = cubes_.find(key);
    if (cube == cubes_.end()) {
      if (!blocks_.contains(key)) continue;
      cube = cubes_.try_emplace(key).first;
      missing.emplace_back(key, &cube->second);
    }
    cube->second.last_use = calls_;
    cubes[i] = &cube->second;
  }
  if (!missing.empty()) forget_unused();
  tbb::parallel_for(std::size_t{0}, missing.size(),
                    [&](std::size_t i) { load(missing[i].first, *missing[i].second); });
  std::vector<const Surfel*> found(points.size());
  tbb::parallel_for(std::size_t{0}, points.size(), [&](std::size_t i) {
    if (cubes[i] == nullptr) return;
    const Vector3 corner = cube_m_ * (points[i] / cube_m_).array().floor();
    found[i] = nearest(*cubes[i], ((points[i] - corner) / voxel_m_).cast<float>());
  });
  return found;
}

}  // namespace lissom::exports
