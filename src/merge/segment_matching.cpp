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
  return matcher.decide();
}

}  // namespace lissom::merge
