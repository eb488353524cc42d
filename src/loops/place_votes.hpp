#pragma once

#include <array>
#include <span>
#include <vector>

#include "loops/drift_gate.hpp"
#include "loops/keypoints.hpp"

namespace lissom::loops {

/// A loop hypothesis: a pose that may align the recent submaps with old ones.
struct LoopHypothesis {
  Pose old_from_recent;
  SubmapId submap = 0;  ///< One of those old submaps.
};

/// Keypoint voting. Each recent keypoint votes for the poses that align its reference frame with
/// those of the most similar old keypoints, and clusters of votes become loop hypotheses.
///
/// Bosse and Zlot, "Place recognition using keypoint voting in large 3D lidar datasets", ICRA 2013,
/// as described in Yin et al., "A Survey on Global LiDAR Localization", 2024.
class PlaceVotes {
 public:
  /// No votes go to the poses that are `known` already. The place that was seen best would take
  /// them all, and its rivals none.
  PlaceVotes(std::vector<Keypoint> recent, int level, std::vector<Pose> known)
      : recent_(std::move(recent)),
        votes_(recent_.size()),
        level_(level),
        known_(std::move(known)) {}

  [[nodiscard]] int level() const { return level_; }
  /// How wrong the pose of one vote may be.
  [[nodiscard]] PoseMargin margin() const;
  /// Compares with the keypoints of one old submap. Only poses that the gate admits get votes.
  void add_submap(SubmapId id, std::span<const Keypoint> old, const DriftGate::Test& gate);
  /// Each costs an ICP.
  static constexpr std::size_t kUsualHypotheses = 6;
  /// After an outage the gate admits most of a building, and a look-alike wins if the true place is
  /// not among the hypotheses. A user's join is worth as many.
  static constexpr std::size_t kThoroughHypotheses = 16;
  /// The mean poses of the largest clusters of votes, the best first. Pose clustering: Olson,
  /// "Efficient Pose Clustering Using a Randomized Algorithm", IJCV 1997.
  [[nodiscard]] std::vector<LoopHypothesis> count(std::size_t most = kUsualHypotheses) const;

  struct Vote {
    LoopHypothesis hypothesis;
    Vector3 from = Vector3::Zero();  ///< The recent keypoint's position.
    float similarity = 0;
  };
  /// The sum of the similarities of the votes that agree with the seed, for keypoints of a level.
  static double support_of(const Vote& seed, std::span<const Vote> votes, int level);

 private:
  /// More than one, so that a place that exists twice is found twice.
  static constexpr std::size_t kVotesPerKeypoint = 3;

  std::vector<Keypoint> recent_;
  std::vector<std::array<Vote, kVotesPerKeypoint>> votes_;  ///< The most similar first.
  int level_;
  std::vector<Pose> known_;
};

}  // namespace lissom::loops
