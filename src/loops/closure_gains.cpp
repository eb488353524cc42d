#include "loops/closure_gains.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <map>

#include "loops/graph_paths.hpp"

namespace lissom::loops {
namespace {

/// From the root to this submap.
std::vector<SubmapId> path_to(const PathTree& tree, SubmapId id) {
  std::vector<SubmapId> ids{id};
  for (std::size_t i = tree.index_of(id); i > 0;) {
    i = tree.branches()[i].parent;
    ids.push_back(tree.branches()[i].submap);
  }
  std::ranges::reverse(ids);
  return ids;
}

/// Scales each principal axis of `before` to what is left of it.
Matrix3 contraction(const Matrix3& before, const Matrix3& removed) {
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  const Matrix3 vectors = axes.computeDirect(before).eigenvectors();
  Vector3 shares = Vector3::Ones();
  for (int i = 0; i < 3; ++i) {
    if (axes.eigenvalues()[i] <= 0) continue;
    shares[i] -= vectors.col(i).dot(removed * vectors.col(i)) / axes.eigenvalues()[i];
  }
  return vectors * shares.cwiseMax(0).cwiseSqrt().asDiagonal() * vectors.transpose();
}

}  // namespace

std::vector<CovarianceGain> closure_gains(const DeformationGraph& graph, SubmapId recent,
                                          SubmapId old, const Vector3& pivot,
                                          const Matrix6& covariance) {
  SubmapId root = 0;
  while (graph[root].segment != graph[old].segment || graph[root].kept != root) ++root;
  const PathTree tree(graph, {&root, 1});
  const double scale = graph.drift_scale.value();
  const auto of_path = [&](SubmapId id) { return tree.to(id)->covariance_at(pivot, scale); };

  const std::vector<SubmapId> to_recent = path_to(tree, recent);
  const std::vector<SubmapId> to_old = path_to(tree, old);
  const Matrix6 common = of_path(*(std::ranges::mismatch(to_recent, to_old).in1 - 1));
  std::map<SubmapId, Matrix6> cross;
  for (const SubmapId id : to_recent) cross[id] = of_path(id) - common;
  for (const SubmapId id : to_old) {
    cross[id] = cross.contains(id) ? Matrix6::Zero() : Matrix6(common - of_path(id));
  }
  const Matrix6 information = Matrix6(cross[recent] - cross[old] + covariance).inverse();

  std::vector<SubmapId> on_paths = to_recent;
  on_paths.insert(on_paths.end(), to_old.begin(), to_old.end());
  const PathTree beside(graph, on_paths);
  std::vector<SubmapId> nearest(beside.branches().size());
  const PoseVariance floor{covariance.diagonal().head<3>().mean(),
                           covariance.diagonal().tail<3>().mean()};
  std::vector<CovarianceGain> gains(graph.end(), {.floor = floor});
  for (std::size_t i = 0; i < nearest.size(); ++i) {
    const auto& [id, parent, factor] = beside.branches()[i];
    nearest[i] = parent == i ? id : nearest[parent];
    if (graph[id].segment != graph[old].segment) continue;
    const Vector3 offset = graph[id].centre - pivot;
    const Matrix6& own = cross[nearest[i]];
    const Matrix6 before =
        transported(offset, of_path(nearest[i]) + beside.to(id)->covariance_at(pivot, scale));
    const Matrix6 removed = transported(offset, own * information * own.transpose());
    gains[id].rotation = contraction(before.topLeftCorner<3, 3>(), removed.topLeftCorner<3, 3>());
    gains[id].position =
        contraction(before.bottomRightCorner<3, 3>(), removed.bottomRightCorner<3, 3>());
  }
  return gains;
}

}  // namespace lissom::loops
