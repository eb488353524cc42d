#include "merge/submap_clusters.hpp"

#include <algorithm>
#include <map>

#include "loops/footprint.hpp"
#include "loops/graph_paths.hpp"
#include "loops/place_search.hpp"

namespace lissom::merge {

Segment::Segment(loops::Atlas& its_atlas, int number) : atlas(its_atlas) {
  for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
    if (atlas.graph[id].segment == number && atlas.graph[id].kept == id) ids.push_back(id);
  }
}

bool Segment::is_own_pass(const loops::Atlas& others, const SubmapCluster& cluster,
                          SubmapId id) const {
  return &others == &atlas && std::ranges::binary_search(cluster.own_pass, id);
}

std::vector<SubmapId> Segment::overlapped_by(const loops::Atlas& others,
                                             const SubmapCluster& cluster,
                                             const Pose& own_from_other) const {
  const loops::SubmapFootprint footprint(others, cluster.ids, own_from_other);
  std::vector<SubmapId> overlapped = footprint.overlapped(atlas);
  std::erase_if(overlapped, [&](SubmapId id) {
    return !std::ranges::binary_search(ids, id) || is_own_pass(others, cluster, id);
  });
  return overlapped;
}

std::vector<SubmapCluster> divide_into_clusters(const Segment& segment) {
  const loops::DeformationGraph& graph = segment.atlas.graph;
  std::vector<SubmapCluster> clusters;
  std::map<SubmapId, std::size_t> owners;
  for (const SubmapId middle : segment.ids) {
    if (owners.contains(middle)) continue;
    const auto distance_m = [&](SubmapId id) {
      return (graph[id].centre - graph[middle].centre).norm();
    };
    SubmapCluster& cluster = clusters.emplace_back();
    cluster.ids = {middle};
    const double radius_m = graph[middle].radius_m;
    for (const loops::Edge& edge : graph[middle].edges) {
      if (edge.is_covisible && distance_m(edge.other) < kClusterInRadii * radius_m)
        cluster.ids.push_back(edge.other);
    }
    // Beside a closure, the part of the other pass that it left open is near, but by a detour.
    for (const auto& [id, length_m] :
         loops::lengths_around(graph, middle, loops::kOwnPassInRadii * radius_m)) {
      if (length_m < distance_m(id) + loops::kActiveInRadii * radius_m)
        cluster.own_pass.push_back(id);
    }
    std::ranges::sort(cluster.own_pass);
    std::ranges::stable_sort(cluster.ids, {}, distance_m);
    cluster.ids.resize(std::min(cluster.ids.size(), loops::kQuerySubmaps));
    for (const SubmapId id : cluster.ids) {
      if (owners.try_emplace(id, clusters.size() - 1).second) cluster.own.push_back(id);
    }
  }
  for (const auto& [id, owner] : owners) {
    std::vector<std::size_t>& neighbours = clusters[owner].neighbours;
    for (const loops::Edge& edge : graph[id].edges) {
      const auto other = owners.find(edge.other);
      if (other != owners.end() && other->second != owner &&
          std::ranges::count(neighbours, other->second) == 0) {
        neighbours.push_back(other->second);
      }
    }
  }
  return clusters;
}

}  // namespace lissom::merge
