#include "viewer/map_checks.hpp"

#include <algorithm>
#include <numeric>

#include "common/quantile.hpp"
#include "loops/expected_drift.hpp"
#include "loops/pass_agreement.hpp"

namespace lissom::viewer {
namespace {

/// The end of the scale: passes that are this far apart show as doubled walls.
constexpr double kMostApartM = 0.1;
/// The expected error is smooth, and its coarser lattice also reaches where returns were few.
constexpr int kErrorCoarseness = 2;
constexpr std::size_t kMostPathErrors = 2000;

/// Passes the eight nodes round a place, with their trilinear weights.
template <typename Visit>
void visit_nodes(const Vector3& in_steps, const Visit& visit) {
  const Eigen::Array3d low = in_steps.array().floor();
  for (unsigned i = 0; i < 8; ++i) {
    const Eigen::Array3d node = low + Eigen::Array3d(i & 1U, i >> 1U & 1U, i >> 2U);
    visit(voxel_key(node + 0.5), static_cast<float>((1 - (in_steps.array() - node).abs()).prod()));
  }
}

/// The finest whose voxels hold enough returns for a thickness.
int checking_level(const loops::Atlas& atlas) {
  std::vector<SubmapId> all(atlas.graph.end());
  std::iota(all.begin(), all.end(), SubmapId{0});
  return std::min(loops::SubmapSet(atlas.surfels, all).finest_level() + 1, SparseMap::kLevels - 1);
}

char byte_of(std::optional<double> value, double most) {
  return static_cast<char>(value ? 1 + std::lround(254 * std::clamp(*value / most, 0.0, 1.0)) : 0);
}

}  // namespace

void Lattice::add(const Vector3& place, double value) {
  visit_nodes(place / step_m_, [&](VoxelKey key, float weight) {
    const auto [node, is_new] = nodes_.try_emplace(key, sums_.size());
    if (is_new) sums_.emplace_back(0, 0);
    sums_[node->second] += weight * Eigen::Array2f(static_cast<float>(value), 1);
  });
}

std::optional<double> Lattice::at(const Vector3& place) const {
  /// About what a lone sample gives one step away.
  constexpr float kLeastWeight = 0.03F;
  Eigen::Array2f sum(0, 0);
  visit_nodes(place / step_m_, [&](VoxelKey key, float weight) {
    if (const auto node = nodes_.find(key); node != nodes_.end())
      sum += weight * sums_[node->second];
  });
  return sum[1] > kLeastWeight ? std::optional(sum[0] / sum[1]) : std::nullopt;
}

MapChecks::MapChecks(const SavedMap& map, const loops::Atlas& atlas, const Pose& world_from_map,
                     const ErrorSources& sources)
    : level_(checking_level(atlas)),
      apart_m_(SparseMap::voxel_size_m(level_)),
      error_m_(std::ldexp(SparseMap::voxel_size_m(level_), kErrorCoarseness)) {
  loops::visit_pass_distances(atlas, level_, [&](const Vector3& position, double apart_m) {
    apart_m_.add(world_from_map * position, std::min(apart_m, 2 * kMostApartM));
  });
  if (map.summary().accuracy) expect_errors(map.summary(), atlas, world_from_map, sources);
}

void MapChecks::expect_errors(const SavedMapSummary& summary, const loops::Atlas& atlas,
                              const Pose& world_from_map, const ErrorSources& sources) {
  const loops::DeformationGraph& graph = atlas.graph;
  const auto& anchors = atlas.saved_anchors.anchors();
  std::vector<loops::Station> stations;
  stations.reserve(anchors.size());
  for (const auto& anchor : anchors) stations.push_back({anchor.position, anchor.submap, 1});
  const std::vector<Matrix6> covariances =
      loops::aligned_covariances(graph, stations, std::max(sources.roughness, 1.0));
  if (covariances.empty()) return;
  const auto drift_m = [&](SubmapId id, const Vector3& position) {
    return loops::expected_error_m(covariances[id], position - graph[id].centre);
  };

  // The graph tells where the error is, and the map's own figure how large it is.
  double drift_m2 = 0;
  for (const loops::Station& station : stations)
    drift_m2 += std::pow(drift_m(station.submap, station.position), 2) /
                static_cast<double>(stations.size());
  const double total_m = summary.accuracy->trajectory_m;
  const double local_m = graph.end() > 1 ? std::min(sources.local_m, total_m) : total_m;
  const double scale =
      std::sqrt((total_m * total_m - local_m * local_m) / std::max(drift_m2, 1e-12));
  is_absolute_ =
      summary.accuracy->absolute_m && summary.georeference && !summary.georeference->path.empty();
  if (is_absolute_) path_ = summary.georeference->path;
  std::vector<double> absolute_m(graph.end(), summary.accuracy->absolute_m.value_or(0));
  for (const auto& anchor : anchors) {
    if (is_absolute_) {
      absolute_m[anchor.submap] =
          std::ranges::lower_bound(path_.begin(), path_.end() - 1, anchor.stamp_ns, {},
                                   &PathError::stamp_ns)
              ->expected_m;
    } else {
      path_.push_back(
          {anchor.stamp_ns, std::hypot(local_m, scale * drift_m(anchor.submap, anchor.position))});
    }
  }

  std::vector<double> errors_m;
  for (SubmapId id = 0; id < graph.end(); ++id) {
    atlas.surfels.visit(id, level_, [&](const SparseSurfel& surfel) {
      const Vector3 position = surfel.moments.mean();
      errors_m.push_back(is_absolute_ ? absolute_m[id]
                                      : std::hypot(local_m, scale * drift_m(id, position)));
      error_m_.add(world_from_map * position, errors_m.back());
    });
  }
  // An even error then lies low on the scale, and not at its alarming end.
  if (!errors_m.empty())
    most_error_m_ = std::max({quantile(errors_m, 0.98), 4 * median(errors_m), 1e-3});
}

Json MapChecks::facts(std::int64_t first_ns) const {
  Json along = Json::array();
  for (std::size_t i = 0; i < path_.size(); i += 1 + path_.size() / kMostPathErrors)
    along.push_back(
        {1e-9 * static_cast<double>(path_[i].stamp_ns - first_ns), path_[i].expected_m});
  return {{"most_apart_m", kMostApartM},
          {"most_error_m", or_null(most_error_m_)},
          {"is_absolute", is_absolute_},
          {"errors_along", along}};
}

std::string MapChecks::pack(std::span<const DenseSurfel> surfels) const {
  std::string bytes;
  bytes.reserve(2 * surfels.size());
  for (const DenseSurfel& surfel : surfels) {
    bytes += byte_of(apart_m_.at(surfel.position), kMostApartM);
    bytes += byte_of(error_m_.at(surfel.position), most_error_m_.value_or(1));
  }
  return bytes;
}

}  // namespace lissom::viewer
