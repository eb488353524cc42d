#include "loops/pass_agreement.hpp"

#include "common/quantile.hpp"
#include "loops/active_submaps.hpp"
#include "loops/conflicts.hpp"
#include "loops/consistency.hpp"
#include "loops/graph_paths.hpp"
#include "loops/registration.hpp"

namespace lissom::loops {
namespace {

/// A surface that was out of sight for this long was seen by another pass.
constexpr float kAbsenceOfAPassS = 5;
/// With fewer, all of them may hold the same edge.
constexpr int kLeastNeighbours = 5;

using ApartVisitor = std::function<void(const Vector3&, double)>;

void visit_fused(const Atlas& atlas, int level, const ApartVisitor& visit) {
  std::vector<double> of_one_pass_m2;
  std::vector<PlanarSurfel> revisited;
  for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
    atlas.surfels.visit(id, level, [&](const SparseSurfel& surfel) {
      const std::optional<PlanarSurfel> planar = planar_surfel_of(surfel, level);
      if (!planar) return;
      if (surfel.longest_absence_s < kAbsenceOfAPassS) {
        of_one_pass_m2.push_back(planar->thickness_m2);
      } else {
        revisited.push_back(*planar);
      }
    });
  }
  const double noise_m2 = of_one_pass_m2.empty() ? 0 : median(of_one_pass_m2);
  const PlanarSurfelGrid grid(std::move(revisited), 2 * SparseMap::voxel_size_m(level));
  for (const PlanarSurfel& surfel : grid.surfels()) {
    // An edge in its voxel thickens one surfel, but a second layer thickens its neighbours too.
    float least_m2 = surfel.thickness_m2;
    int neighbours = -1;
    grid.visit_near(surfel.position, [&](const PlanarSurfel& other) {
      if (other.normal.dot(surfel.normal) < kSameFacingCosine) return;
      least_m2 = std::min(least_m2, other.thickness_m2);
      ++neighbours;
    });
    if (neighbours >= kLeastNeighbours)
      visit(surfel.position, 2 * std::sqrt(std::max(0.0, least_m2 - noise_m2)));
  }
}

void visit_unfused(const Atlas& atlas, SubmapId id, int level, const ApartVisitor& visit) {
  const DeformationGraph& graph = atlas.graph;
  SubmapSet own(atlas.surfels, neighbourhood(graph, id, kRecentInRadii * graph[id].radius_m));
  SubmapSet others(atlas.surfels, other_passes_over(atlas, own.ids(), graph.end()));
  if (others.ids().empty()) return;
  for (const PlanarSurfel& surfel : own.at(level).surfels()) {
    if (surfel.submap != id) continue;
    if (const PlanarSurfel* other = find_correspondence(surfel, others.at(level)))
      visit(surfel.position, std::abs(distance_m(surfel, *other)));
  }
  std::vector<PlanarSurfel> violating;
  check_consistency(own.at(level), others.at(level), {}, {}, &violating);
  for (const PlanarSurfel& surfel : violating) visit(surfel.position, HUGE_VAL);
}

}  // namespace

void visit_pass_distances(const Atlas& atlas, int level, const ApartVisitor& visit) {
  visit_fused(atlas, level, visit);
  for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
    if (atlas.graph[id].kept == id) visit_unfused(atlas, id, level, visit);
  }
}

}  // namespace lissom::loops
