#include "export/mesh/mesh_export.hpp"

#include <tbb/enumerable_thread_specific.h>

#include "common/quantile.hpp"
#include "export/mesh/contouring.hpp"
#include "export/mesh/mesh_files.hpp"
#include "export/mesh/simplification.hpp"
#include "export/request.hpp"
#include "map/thinning.hpp"

namespace lissom::exports {
namespace {

constexpr double kVoxelSpacings = 2;
/// The mesh may depart from the surfels by their own error, within these bounds. They are in
/// voxels: 2 and 10 mm for surfels of 2 cm.
constexpr double kLeastTolerance = 0.05;
constexpr double kMostTolerance = 0.25;

/// Where a map was seen sparsely, its surfels lie wider apart than its resolution.
double usual_spacing_m(const SavedMapSummary& summary) {
  constexpr double kDenserShare = 0.75;
  const double mean_m = std::sqrt(summary.area_m2 / static_cast<double>(summary.surfels));
  return std::isfinite(mean_m) ? std::max(summary.resolution_m, kDenserShare * mean_m)
                               : summary.resolution_m;
}

/// Numbers the vertices, and those of a seam once. The cubes come in the order of their x.
class Welder {
 public:
  Welder(MeshFile& file, double voxel_m) : file_(file), voxel_m_(voxel_m) {}

  void add(const Cell& cube, const Mesh& mesh) {
    const Eigen::Array<std::int64_t, 3, 1> first =
        Contouring::kCubeVoxels * Eigen::Array<std::int64_t, 3, 1>(cube.data());
    seams_.erase(seams_.begin(), seams_.lower_bound({first.x() - 1, INT64_MIN, 0, 0}));
    std::vector<std::uint32_t> numbers;
    for (const Mesh::Vertex& vertex : mesh.vertices) {
      const auto add_anew = [&] {
        return file_.add(
            voxel_m_ * (first.cast<double>().matrix() + vertex.position.cast<double>()),
            vertex.rgb);
      };
      if (!vertex.is_on_seam()) {
        numbers.push_back(add_anew());
        continue;
      }
      const auto [known, is_new] =
          seams_.try_emplace({first.x() + vertex.voxel[0], first.y() + vertex.voxel[1],
                              first.z() + vertex.voxel[2], vertex.corner});
      if (is_new) known->second = add_anew();
      numbers.push_back(known->second);
    }
    for (const auto& [one, two, three] : mesh.triangles)
      file_.add({numbers[one], numbers[two], numbers[three]});
  }

 private:
  MeshFile& file_;
  double voxel_m_;
  std::map<std::array<std::int64_t, 4>, std::uint32_t> seams_;
};

}  // namespace

void write_mesh(const Selection& selection, Job& job) {
  constexpr std::size_t kBytesOfACube = 48U << 20U;
  PendingFile pending(job.output, job.options.overwrite);
  const double spacing_m =
      job.options.resolution_m.value_or(usual_spacing_m(selection.map().summary()));
  const double voxel_m = kVoxelSpacings * spacing_m;
  std::optional<Shading> shading;
  if (selection.map().summary().coloured) shading.emplace(selection, job);
  const auto by_cube =
      selection.by_cell(Contouring::kCubeVoxels * voxel_m, Contouring::kHaloVoxels * voxel_m);
  const std::vector<std::pair<Cell, std::vector<std::size_t>>> cubes(by_cube.begin(),
                                                                     by_cube.end());
  MeshFile file(selection.frame(), shading.has_value(), job);
  Welder welder(file, voxel_m);
  tbb::enumerable_thread_specific<Contouring> contourings(voxel_m);
  job.begin("Meshing", cubes.size());
  in_order(cubes.size(), job.tasks_of(kBytesOfACube), [&](std::size_t i) {
    Contouring& contouring = contourings.local();
    contouring.begin(cubes[i].first);
    std::vector<float> sigmas_m{0};
    for (const std::size_t block : cubes[i].second) {
      std::vector<DenseSurfel> surfels = selection.read(block);
      std::erase_if(surfels, [](const DenseSurfel& surfel) { return surfel.is_doubtful; });
      for (std::size_t j = 0; j < surfels.size(); j += 16) sigmas_m.push_back(surfels[j].sigma_m);
      if (job.options.resolution_m >= 2 * selection.spacing_m()) {
        Thinning thinning(spacing_m);
        thinning.add(surfels);
        surfels = thinning.take();
      }
      for (const DenseSurfel& surfel : surfels)
        contouring.add(surfel, shading ? (*shading)(surfel) : Rgb{});
    }
    Mesh mesh = contouring.finish();
    simplify(mesh, static_cast<float>(
                       std::clamp(median(sigmas_m) / voxel_m, kLeastTolerance, kMostTolerance)));
    job.advance();
    return [&, i, mesh = std::move(mesh)] { welder.add(cubes[i].first, mesh); };
  });
  if (file.empty()) refuse_as_empty(selection);
  file.write(pending.file(), ending_of(job.output));
  pending.commit();
}

}  // namespace lissom::exports
