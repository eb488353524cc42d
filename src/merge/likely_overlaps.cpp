#include "merge/likely_overlaps.hpp"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <random>

#include "loops/place_votes.hpp"

namespace lissom::merge {
namespace {

/// Each tree parts some similar keypoints, but seldom the same ones.
constexpr int kTrees = 4;
constexpr std::size_t kLeafKeypoints = 128;
constexpr std::size_t kMatchesPerKeypoint = 2;
/// The most similar votes of a pair are counted, as that takes the square of their number.
constexpr std::size_t kCountedVotes = 600;
constexpr double kLeastSupport = 2.5;
constexpr std::size_t kPartnersPerSegment = 4;

struct Indexed {
  loops::Keypoint keypoint;
  std::size_t segment = 0;
  /// Similarities and numbers of the most similar in other segments, the best first.
  std::array<std::pair<float, std::size_t>, kMatchesPerKeypoint> matches = {};

  void offer(float similarity, std::size_t other) {
    if (similarity <= matches.back().first ||
        std::ranges::count(matches, std::pair(similarity, other)) > 0)
      return;
    matches.back() = {similarity, other};
    std::ranges::sort(matches, std::greater<>());
  }
};

/// Approximate nearest neighbours by a random projection tree: the keypoints are halved along the
/// line between two of them, until so few are left that each can be compared with each.
void match_within(std::span<std::size_t> some, std::vector<Indexed>& all, std::uint32_t seed) {
  const auto descriptor = [&](std::size_t i) -> auto& {
    return all[i].keypoint.descriptor;
  };
  if (some.size() <= kLeafKeypoints) {
    for (const std::size_t i : some) {
      for (const std::size_t j : some) {
        if (all[i].segment >= all[j].segment) continue;
        const float similarity = descriptor(i).dot(descriptor(j));
        all[i].offer(similarity, j);
        all[j].offer(similarity, i);
      }
    }
    return;
  }
  std::minstd_rand random(seed);
  const std::size_t from = some[random() % some.size()];
  const loops::Keypoint::Descriptor line =
      descriptor(some[random() % some.size()]) - descriptor(from);
  std::vector<std::pair<float, std::size_t>> along;
  along.reserve(some.size());
  for (const std::size_t i : some) along.emplace_back(line.dot(descriptor(i)), i);
  std::ranges::sort(along);
  std::ranges::transform(along, some.begin(), [](const auto& one) { return one.second; });
  const std::array halves{some.first(some.size() / 2), some.subspan(some.size() / 2)};
  const auto next = static_cast<std::uint32_t>(random());
  tbb::parallel_for(0U, 2U, [&](unsigned i) { match_within(halves[i], all, next + i); });
}

std::vector<LikelyOverlap> count_votes(const std::vector<Indexed>& all, int level) {
  using Vote = loops::PlaceVotes::Vote;
  std::map<std::pair<std::size_t, std::size_t>, std::vector<Vote>> by_pair;
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (const auto& [similarity, j] : all[i].matches) {
      const bool is_repeat =
          j < i && std::ranges::count(all[j].matches, std::pair(similarity, i)) > 0;
      if (similarity == 0 || is_repeat) continue;
      const Indexed& earlier = all[std::min(i, j)];
      const Indexed& later = all[std::max(i, j)];
      const Pose& frame = later.keypoint.map_from_keypoint;
      by_pair[{earlier.segment, later.segment}].push_back(
          {{earlier.keypoint.map_from_keypoint * frame.inverse()}, frame.translation, similarity});
    }
  }
  std::vector<LikelyOverlap> overlaps;
  for (auto& [pair, votes] : by_pair) {
    std::ranges::stable_sort(votes, std::greater<>(), &Vote::similarity);
    votes.resize(std::min(votes.size(), kCountedVotes));
    double most = 0;
    for (const Vote& seed : votes)
      most = std::max(most, loops::PlaceVotes::support_of(seed, votes, level));
    if (most > kLeastSupport) overlaps.push_back({pair.first, pair.second, most});
  }
  return overlaps;
}

}  // namespace

std::vector<LikelyOverlap> find_likely_overlaps(std::span<const Segment> segments) {
  int level = 0;
  for (const Segment& one : segments)
    level = std::max(level, loops::SubmapSet(one.atlas.surfels, one.ids).finest_level() + 1);
  std::vector<Indexed> all;
  for (std::size_t i = 0; i < segments.size(); ++i) {
    for (const SubmapId id : segments[i].ids) {
      for (const loops::Keypoint& keypoint : segments[i].atlas.keypoints(id, level))
        all.push_back({keypoint, i});
    }
  }
  std::vector<std::size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  for (std::uint32_t tree = 1; tree <= kTrees; ++tree) match_within(order, all, 7919 * tree);

  std::vector<LikelyOverlap> overlaps = count_votes(all, level);
  std::ranges::stable_sort(overlaps, std::greater<>(), &LikelyOverlap::support);
  std::vector<std::size_t> partners(segments.size());
  std::vector<LikelyOverlap> kept;
  for (const LikelyOverlap& overlap : overlaps) {
    if (std::min(partners[overlap.earlier]++, partners[overlap.later]++) < kPartnersPerSegment)
      kept.push_back(overlap);
  }
  return kept;
}

}  // namespace lissom::merge
