#include "loops/place_votes.hpp"

#include <algorithm>
#include <cmath>

namespace lissom::loops {
namespace {

using Vote = PlaceVotes::Vote;

/// Two votes are in one cluster within this rotation, and this share of the keypoint spacing: two
/// passes may pick their keypoints about half a spacing apart.
constexpr double kClusterRotationRad = 0.25;
constexpr double kClusterInSpacings = 0.6;
/// A vote's rotation is this wrong, so the cluster widens with the distance between two keypoints.
constexpr double kVoteRotationErrorRad = 0.05;
/// A single keypoint match gives a pose, so it takes several that agree to mean anything.
constexpr std::size_t kMinVotes = 4;

bool is_in_cluster(const Vote& vote, const Vote& seed, double spacing_m) {
  const Pose& own = vote.hypothesis.old_from_recent;
  const Pose& seed_pose = seed.hypothesis.old_from_recent;
  return std::abs(own.rotation.dot(seed_pose.rotation)) > std::cos(kClusterRotationRad / 2) &&
         (own * vote.from - seed_pose * vote.from).norm() <
             kClusterInSpacings * spacing_m +
                 kVoteRotationErrorRad * (vote.from - seed.from).norm();
}

Pose mean_pose(std::span<const Vote> votes) {
  Eigen::Vector4d quaternion_sum = Eigen::Vector4d::Zero();
  Vector3 from = Vector3::Zero();
  Vector3 to = Vector3::Zero();
  for (const Vote& vote : votes) {
    const Pose& pose = vote.hypothesis.old_from_recent;
    quaternion_sum +=
        pose.rotation.coeffs() * (pose.rotation.coeffs().dot(quaternion_sum) < 0 ? -1 : 1);
    from += vote.from;
    to += pose * vote.from;
  }
  const Quaternion rotation(quaternion_sum.normalized());
  return {rotation, (to - rotation * from) / static_cast<double>(votes.size())};
}

}  // namespace

void PlaceVotes::add_submap(SubmapId id, std::span<const Keypoint> old,
                            const DriftGate::Test& gate) {
  for (std::size_t i = 0; i < recent_.size(); ++i) {
    const Pose& frame = recent_[i].map_from_keypoint;
    for (const Keypoint& keypoint : old) {
      const float similarity = recent_[i].descriptor.dot(keypoint.descriptor);
      if (similarity <= votes_[i].back().similarity) continue;
      const Pose old_from_recent = keypoint.map_from_keypoint * frame.inverse();
      const Vote vote{{old_from_recent, id}, frame.translation, similarity};
      const auto agrees = [&](const Pose& pose) {
        return is_in_cluster(vote, {{pose, id}, vote.from}, margin().translation_m);
      };
      if (!gate.admits(old_from_recent) || std::ranges::any_of(known_, agrees)) continue;
      votes_[i].back() = vote;
      std::ranges::sort(votes_[i], std::greater<>(), &Vote::similarity);
    }
  }
}

PoseMargin PlaceVotes::margin() const {
  return {kKeypointSpacingInVoxels * SparseMap::voxel_size_m(level_), kClusterRotationRad};
}

double PlaceVotes::support_of(const Vote& seed, std::span<const Vote> votes, int level) {
  const double spacing_m = kKeypointSpacingInVoxels * SparseMap::voxel_size_m(level);
  double support = 0;
  for (const Vote& vote : votes) {
    if (is_in_cluster(vote, seed, spacing_m)) support += vote.similarity;
  }
  return support;
}

std::vector<LoopHypothesis> PlaceVotes::count(std::size_t most) const {
  const double spacing_m = margin().translation_m;
  std::vector<Vote> votes;
  for (const auto& cast : votes_) {
    std::ranges::copy_if(cast, std::back_inserter(votes),
                         [](const Vote& vote) { return vote.similarity > 0; });
  }
  std::vector<std::pair<double, Vote>> seeds;
  seeds.reserve(votes.size());
  for (const Vote& seed : votes) seeds.emplace_back(support_of(seed, votes, level_), seed);
  std::ranges::stable_sort(seeds, std::greater<>(), &std::pair<double, Vote>::first);

  std::vector<LoopHypothesis> hypotheses;
  for (const auto& entry : seeds) {
    if (hypotheses.size() == most) break;
    const auto is_outside = [&](const Vote& vote) {
      return !is_in_cluster(vote, entry.second, spacing_m);
    };
    const std::span cluster(std::stable_partition(votes.begin(), votes.end(), is_outside),
                            votes.end());
    // A seed whose votes have mostly gone to a better cluster adds nothing.
    if (cluster.size() < kMinVotes || 2 * static_cast<double>(cluster.size()) < entry.first) {
      continue;
    }
    hypotheses.push_back({mean_pose(cluster), entry.second.hypothesis.submap});
    votes.erase(votes.end() - std::ssize(cluster), votes.end());
  }
  return hypotheses;
}

}  // namespace lissom::loops
