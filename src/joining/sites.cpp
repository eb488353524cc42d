#include "joining/sites.hpp"

#include <algorithm>
#include <map>

namespace lissom::joining {
namespace {

constexpr double kSiteInRadii = 1.6;
constexpr std::size_t kMaxSiteRegions = 8;

}  // namespace

Piece::Piece(loops::Atlas& its_atlas, int number) : atlas(its_atlas) {
  for (RegionId id = 0; id < atlas.graph.end(); ++id) {
    if (atlas.graph[id].piece == number && atlas.graph[id].kept == id) ids.push_back(id);
  }
}

std::vector<RegionId> Piece::touched_by(const loops::Atlas& others,
                                        std::span<const RegionId> other_ids,
                                        const Pose& own_from_other) const {
  const Pose back = own_from_other.inverse();
  std::vector<RegionId> touched;
  for (const RegionId id : ids) {
    if (atlas.surfels.bounds(id).isEmpty()) continue;
    const Vector3 centre = back * atlas.surfels.bounds(id).center();
    const auto reaches = [&](RegionId other) {
      const Eigen::AlignedBox3d& box = others.surfels.bounds(other);
      return !box.isEmpty() && box.exteriorDistance(centre) < atlas.graph[id].radius_m / 2;
    };
    if (std::ranges::any_of(other_ids, reaches)) touched.push_back(id);
  }
  return touched;
}

std::vector<Site> divide_into_sites(const Piece& piece) {
  const loops::DeformationGraph& graph = piece.atlas.graph;
  std::vector<Site> sites;
  std::map<RegionId, std::size_t> owners;
  for (const RegionId middle : piece.ids) {
    if (owners.contains(middle)) continue;
    const auto distance_m = [&](RegionId id) {
      return (graph[id].centre - graph[middle].centre).norm();
    };
    Site& site = sites.emplace_back();
    site.ids = {middle};
    for (const auto& [other, slack] : graph[middle].ties) {
      if (!slack.is_blind && distance_m(other) < kSiteInRadii * graph[middle].radius_m)
        site.ids.push_back(other);
    }
    std::ranges::stable_sort(site.ids, {}, distance_m);
    site.ids.resize(std::min(site.ids.size(), kMaxSiteRegions));
    for (const RegionId id : site.ids) {
      if (owners.try_emplace(id, sites.size() - 1).second) site.own.push_back(id);
    }
  }
  for (const auto& [id, owner] : owners) {
    std::vector<std::size_t>& neighbours = sites[owner].neighbours;
    for (const loops::Tie& tie : graph[id].ties) {
      const auto other = owners.find(tie.other);
      if (other != owners.end() && other->second != owner &&
          std::ranges::count(neighbours, other->second) == 0) {
        neighbours.push_back(other->second);
      }
    }
  }
  return sites;
}

}  // namespace lissom::joining
