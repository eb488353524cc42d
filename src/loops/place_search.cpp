#include "loops/place_search.hpp"

#include <algorithm>

namespace lissom::loops {
namespace {

/// The regions nearest the rig, which have been seen best, ask.
constexpr std::size_t kAskingRegions = 8;
constexpr int kRegionsPerStep = 32;
/// Finding a region's keypoints costs as much as comparing those of this many.
constexpr int kCostOfKeypoints = 3;
constexpr double kHintInRadii = 3;
constexpr double kOverlapReachInVoxels = 1.5;

}  // namespace

std::optional<PlaceSearch> PlaceSearch::begin(const Atlas& atlas, const Lookout& lookout,
                                              Trial& trial, Plausibility::Benefit benefit,
                                              std::span<const Guess> hints, bool with_saved) {
  const int level = level_for(lookout);
  const std::vector<RegionId>& recent = trial.fresh().ids();
  const std::span<const RegionId> asking(recent.data(), std::min(recent.size(), kAskingRegions));
  const Plausibility& plausibility = trial.plausibility();
  std::vector<RegionId> waiting;
  for (RegionId id = 0; id < atlas.graph.end(); ++id) {
    if (atlas.surfels.is_active(id)) continue;
    const Node& node = atlas.graph[id];
    if (!with_saved && atlas.is_saved(id) && node.piece != lookout.piece()) continue;
    const auto is_in_reach = [&](RegionId fresh) {
      return plausibility.may_lie_in(id, atlas.graph[fresh].centre, benefit);
    };
    const auto is_hinted = [&](const Guess& hint) {
      return atlas.graph[hint.region].piece == node.piece &&
             (hint.old_from_fresh * lookout.position() - node.centre).norm() <
                 kHintInRadii * node.radius_m;
    };
    if (plausibility.reach_m(id, benefit) >
            kOverlapReachInVoxels * SparseMap::voxel_size_m(level) &&
        std::ranges::any_of(asking, is_in_reach) &&
        (hints.empty() || std::ranges::any_of(hints, is_hinted))) {
      waiting.push_back(id);
    }
  }
  if (waiting.empty()) return {};

  std::vector<Keypoint> keypoints;
  for (const RegionId id : asking) {
    const std::vector<Keypoint> own = find_keypoints(id, trial.fresh().at(level).facets(), level);
    keypoints.insert(keypoints.end(), own.begin(), own.end());
  }
  return PlaceSearch({std::move(keypoints), level}, std::move(waiting), plausibility, benefit);
}

std::optional<std::vector<Guess>> PlaceSearch::advance(Atlas& atlas) {
  if (waiting_.empty()) return votes_.count();
  const double margin_m = kKeypointSpacingInVoxels * SparseMap::voxel_size_m(votes_.level());
  for (int i = 0; i < kRegionsPerStep && !waiting_.empty(); ++i, waiting_.pop_back()) {
    const RegionId id = waiting_.back();
    if (atlas.surfels.is_active(id)) continue;
    if (!atlas.has_keypoints(id, votes_.level())) i += kCostOfKeypoints;
    votes_.offer(id, atlas.keypoints(id, votes_.level()), [&](const Pose& old_from_fresh) {
      return plausibility_.allows(old_from_fresh, id, benefit_, margin_m);
    });
  }
  return {};
}

}  // namespace lissom::loops
