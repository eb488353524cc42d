#include "merge/segment_matching.hpp"

#include <algorithm>
#include <numeric>

#include "geometry/golden_steps.hpp"
#include "merge/segment_matcher.hpp"

namespace lissom::merge {
namespace {

/// To bound the time in a large map, the search ends once so many clusters have been queries and
/// the best hypothesis is verified at so many.
constexpr std::size_t kEnoughQueried = 12;
constexpr int kEnoughVerified = 8;
/// So many of a match's clusters are searched again, for a rival.
constexpr int kRivalSearches = 4;

}  // namespace

SegmentMatch match_segments(const Segment& recent, const Segment& old,
                            const std::function<bool(SubmapId)>& in_focus) {
  std::span<const loops::ApartSpans> apart;
  if (&recent.atlas == &old.atlas) apart = old.atlas.apart;
  SegmentMatcher matcher(recent, old, apart);
  std::vector<std::size_t> order(matcher.clusters().size());
  std::iota(order.begin(), order.end(), 0);
  // A low-discrepancy order spreads the first queries over the whole segment.
  std::ranges::stable_sort(order, {}, [](std::size_t i) { return golden_step(i, UINT32_MAX); });
  std::vector<SubmapId> searched = old.ids;
  std::erase_if(searched, [&](SubmapId id) { return old.atlas.is_far_from_fix(id); });
  if (in_focus) {
    std::erase_if(searched, std::not_fn(in_focus));
    std::erase_if(order, [&](std::size_t i) {
      return std::ranges::none_of(matcher.clusters()[i].ids, in_focus);
    });
  }
  for (std::size_t queried = 0; queried < order.size() && !searched.empty(); ++queried) {
    matcher.search(order[queried], searched);
    if (queried + 1 >= kEnoughQueried &&
        std::ranges::count_if(matcher.decide().fits, &ClusterFit::is_verified) >= kEnoughVerified) {
      break;
    }
  }
  // A place that exists twice is found out only if both are found, and the votes of the one that
  // was found first may have crowded out the other's.
  const SegmentMatch first = matcher.decide();
  int rival_searches = 0;
  for (const std::size_t cluster : order) {
    if (first.fits.empty() || !first.fits[cluster].is_verified()) continue;
    matcher.search(cluster, searched, true);
    if (++rival_searches == kRivalSearches) break;
  }
  return matcher.decide();
}

}  // namespace lissom::merge
