#include "loops/place_search.hpp"

#include <algorithm>
#include <queue>

namespace lissom::loops {
namespace {

/// Bounds the time that one update spends on the search.
constexpr int kSubmapsPerStep = 32;
/// Computing a submap's keypoints costs as much as comparing those of this many.
constexpr int kCostOfKeypoints = 3;

}  // namespace

bool is_worth_a_search(const DriftGate& gate, double widening, const Vector3& point, SubmapId id,
                       const Node& old, int level) {
  const double needed_m =
      std::max(SparseMap::voxel_size_m(level + 1), (point - old.centre).norm() - old.radius_m);
  return gate.reach_bound_m(id, widening) > needed_m && gate.reach_m(id, widening) > needed_m;
}

std::vector<SubmapId> nearest_worth_a_search(SubmapDistances submaps, std::size_t most,
                                             bool is_exhaustive,
                                             const std::function<bool(SubmapId)>& is_worth) {
  std::priority_queue nearest(std::greater<>(), std::move(submaps));
  std::vector<SubmapId> ids;
  for (std::size_t misses = 0; !nearest.empty() && ids.size() < most; nearest.pop()) {
    if (is_worth(nearest.top().second)) {
      ids.push_back(nearest.top().second);
      misses = 0;
    } else if (++misses == kSearchPatience && !is_exhaustive) {
      break;
    }
  }
  return ids;
}

std::optional<PlaceSearch> PlaceSearch::begin(const Atlas& atlas, const ActiveSubmaps& active,
                                              LoopVerifier& verifier,
                                              std::span<const LoopHypothesis> stale,
                                              bool with_saved, std::vector<Pose> known,
                                              bool is_exhaustive) {
  const int level = level_for(active);
  const std::vector<SubmapId>& recent = verifier.recent().ids();
  const std::span<const SubmapId> queries(recent.data(), std::min(recent.size(), kQuerySubmaps));
  const DriftGate& drift_gate = verifier.drift_gate();
  const double widening = verifier.has_conflict() ? kFaultyDrift : 1;
  const auto is_worth = [&](SubmapId id) {
    const Node& node = atlas.graph[id];
    const SubmapId nearest = std::ranges::min(queries, {}, [&](SubmapId query) {
      return (atlas.graph[query].centre - node.centre).squaredNorm();
    });
    return is_worth_a_search(drift_gate, widening, atlas.graph[nearest].centre, id, node, level);
  };
  std::vector<SubmapId> waiting;
  SubmapDistances of_segment;
  for (SubmapId id = 0; id < atlas.graph.end() && !queries.empty(); ++id) {
    const Node& node = atlas.graph[id];
    if (atlas.surfels.is_active(id) || node.kept != id || atlas.is_far_from_fix(id)) continue;
    if (!with_saved && atlas.is_saved(id) && node.segment != active.segment()) continue;
    const auto is_near = [&](const LoopHypothesis& hypothesis) {
      return atlas.graph[hypothesis.submap].segment == node.segment &&
             (hypothesis.old_from_recent * active.position() - node.centre).norm() <
                 kActiveInRadii * node.radius_m;
    };
    if (!stale.empty() && std::ranges::none_of(stale, is_near)) continue;
    if (node.segment == active.segment()) {
      of_segment.emplace_back((node.centre - active.position()).squaredNorm(), id);
    } else if (is_worth(id)) {  // Its distance means nothing.
      waiting.push_back(id);
    }
  }
  std::ranges::copy(
      nearest_worth_a_search(std::move(of_segment), SIZE_MAX, is_exhaustive, is_worth),
      std::back_inserter(waiting));
  std::ranges::sort(waiting);
  if (waiting.empty()) return {};

  const bool is_lost = std::ranges::any_of(waiting, [&](SubmapId id) {
    return atlas.graph[id].segment != active.segment() && !atlas.is_saved(id);
  });
  std::vector<Keypoint> keypoints;
  for (const SubmapId id : queries) {
    const std::vector<Keypoint> own =
        find_keypoints(id, verifier.recent().at(level).surfels(), level);
    keypoints.insert(keypoints.end(), own.begin(), own.end());
  }
  return PlaceSearch({std::move(keypoints), level, std::move(known)}, std::move(waiting),
                     drift_gate, widening,
                     is_lost ? PlaceVotes::kThoroughHypotheses : PlaceVotes::kUsualHypotheses);
}

std::optional<std::vector<LoopHypothesis>> PlaceSearch::advance(Atlas& atlas) {
  if (waiting_.empty()) return votes_.count(hypotheses_);
  for (int i = 0; i < kSubmapsPerStep && !waiting_.empty(); ++i, waiting_.pop_back()) {
    const SubmapId id = waiting_.back();
    if (atlas.surfels.is_active(id)) continue;
    if (!atlas.has_keypoints(id, votes_.level())) i += kCostOfKeypoints;
    votes_.add_submap(id, atlas.keypoints(id, votes_.level()),
                      drift_gate_.test(id, widening_, votes_.margin()));
  }
  return {};
}

}  // namespace lissom::loops
