#include "joining/stitching.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "geometry/rotation.hpp"
#include "loops/graph_solver.hpp"
#include "loops/registration.hpp"

namespace lissom::joining {
namespace {

using loops::Atlas;
using loops::Facet;
using loops::Link;

/// How well a site's own alignment holds for each of its regions.
constexpr double kSiteSigmaRad = 0.002;
constexpr double kSiteSigmaM = 0.01;
/// The facets of a region share their errors, so each counts as this noisy.
constexpr double kFacetSigmaInVoxels = 0.2;
/// The widths of the robust kernel, round by round.
constexpr std::array kKernelsInVoxels{0.5, 0.2, 0.1};
/// A site that is too bare to be proven still tells where its walls lie, this near to one that is.
constexpr double kBareSiteInRadii = 4;
constexpr int kMinLinkFacets = 5;

Vector3 middle_of(const Atlas& atlas, RegionId first, RegionId second) {
  return (atlas.graph[first].centre + atlas.graph[second].centre) / 2;
}

/// What the sites still ask for, once their piece has moved as one body.
std::vector<Link> link_sites(const Atlas& atlas, const Match& match, const Pose& moved) {
  Vector6 weights;
  weights << Vector3::Constant(1 / (kSiteSigmaRad * kSiteSigmaRad)),
      Vector3::Constant(1 / (kSiteSigmaM * kSiteSigmaM));
  std::vector<Link> links;
  for (const SiteFit& fit : match.fits) {
    if (!fit.is_proven()) continue;
    const Pose rest = fit.verdict.found.old_from_fresh * moved.inverse();
    for (const auto& [fresh, old] : fit.verdict.agreement.pairs) {
      const Vector3 middle = middle_of(atlas, fresh, old);
      Vector6 wanted;
      wanted << log_rotation(rest.rotation), rest * middle - middle;
      links.push_back({fresh, old, weights.asDiagonal(), -weights.cwiseProduct(wanted)});
    }
  }
  return links;
}

void link_facets(const Piece& old, const Site& site, double kernel_in_voxels,
                 std::vector<Link>& links) {
  const Atlas& atlas = old.atlas;
  loops::Layer own(atlas.surfels, site.own);
  loops::Layer other(atlas.surfels, old.touched_by(atlas, site.own, {}));
  const int level = other.finest_level(own.finest_level());
  const double voxel_m = SparseMap::voxel_size_m(level);
  std::map<std::pair<RegionId, RegionId>, std::pair<Link, int>> found;
  for (Facet facet : own.at(level).facets()) {
    const Facet* twin = loops::counterpart(facet, other.at(level));
    if (twin == nullptr) continue;
    const double gap_m = loops::gap_m(facet, *twin);
    const double noise_m2 = facet.thickness_m2 + twin->thickness_m2;
    const double width_m2 = std::pow(kernel_in_voxels * voxel_m, 2) + 2 * noise_m2;
    const double trust = std::pow(width_m2 / (width_m2 + gap_m * gap_m), 2);
    const double weight = trust / (std::pow(kFacetSigmaInVoxels * voxel_m, 2) + noise_m2);
    facet.normal = (facet.normal + twin->normal).normalized();
    const Vector6 slope = loops::gap_slope(facet, middle_of(atlas, facet.region, twin->region), 1);
    auto& [link, count] = found[{facet.region, twin->region}];
    link.information += weight * slope * slope.transpose();
    link.gradient += weight * gap_m * slope;
    count += gap_m * gap_m < width_m2 ? 1 : 0;
  }
  for (const auto& [pair, sums] : found) {
    if (sums.second >= kMinLinkFacets)
      links.push_back({pair.first, pair.second, sums.first.information, sums.first.gradient});
  }
}

/// Returns false, and moves nothing, if the graph is strained.
bool bend_together(Atlas& atlas, RegionId anchor, std::vector<Link> links) {
  loops::Demand demand;
  demand.up = atlas.graph[anchor].up;
  demand.placed = {{anchor, {}}};
  demand.links = std::move(links);
  loops::Solution solution = loops::solve_graph(atlas.graph, demand);
  if (solution.strain > 1) return false;
  atlas.bend(std::move(solution.motions));
  return true;
}

/// Regions fuse where they are awake together, the newer first.
void fuse(Atlas& atlas, std::span<const Link> links) {
  std::map<RegionId, std::vector<RegionId>> older;
  for (const Link& link : links)
    older[std::max(link.first, link.second)].push_back(std::min(link.first, link.second));
  for (auto& [newer, ids] : older) {
    ids.insert(ids.begin(), newer);
    for (const RegionId id : ids) {
      if (!atlas.surfels.is_active(atlas.graph.resolve(id))) atlas.wake(atlas.graph.resolve(id));
    }
    atlas.retire_all();
  }
}

}  // namespace

bool stitch(const Piece& fresh, const Piece& old, const Match& match) {
  Atlas& atlas = old.atlas;
  const loops::Guess& best = std::ranges::max_element(match.fits, {}, [](const SiteFit& fit) {
                               return fit.is_proven() ? fit.verdict.agreement.shared : 0;
                             })->verdict.found;
  std::vector<loops::NodeMotion> motions(atlas.graph.end());
  for (const RegionId id : fresh.ids)
    motions[id] = {loops::NodeMotion::Kind::kRigid, best.old_from_fresh};
  atlas.bend(std::move(motions));
  std::vector<Link> links = link_sites(atlas, match, best.old_from_fresh);
  if (!bend_together(atlas, best.region, links)) return false;

  for (const double kernel_in_voxels : kKernelsInVoxels) {
    std::vector<Link> finer;
    for (std::size_t i = 0; i < match.sites.size(); ++i) {
      const Site& site = match.sites[i];
      if (match.fits[i].blind_m < kBareSiteInRadii * atlas.graph[site.ids[0]].radius_m)
        link_facets(old, site, kernel_in_voxels, finer);
    }
    if (finer.empty() || !bend_together(atlas, best.region, finer)) break;
    links = std::move(finer);
  }
  for (const Link& link : links) atlas.graph.tie(link.first, link.second);
  atlas.graph.join_pieces(atlas.graph[fresh.ids[0]].piece, atlas.graph[old.ids[0]].piece);
  if (!atlas.is_read_only()) fuse(atlas, links);
  return true;
}

}  // namespace lissom::joining
