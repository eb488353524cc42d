#include "merge/merge_segments.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "loops/segments.hpp"
#include "merge/align_and_fuse.hpp"
#include "merge/likely_overlaps.hpp"

namespace lissom::merge {
namespace {

void add_hints(const loops::Atlas& query, const SegmentMatch& matched,
               Relocalisation& relocalisation) {
  std::map<SubmapId, const ClusterFit*> fits;
  for (std::size_t i = 0; i < matched.clusters.size(); ++i) {
    if (!matched.fits[i].is_verified()) continue;
    ++relocalisation.verified_clusters;
    for (const SubmapId id : matched.clusters[i].ids) fits.try_emplace(id, &matched.fits[i]);
  }
  const std::vector<loops::TrajectoryAnchors::Anchor>& anchors = query.anchors.anchors();
  relocalisation.hints.resize(anchors.size());
  for (std::size_t i = 0; i < anchors.size(); ++i) {
    relocalisation.hints[i].time_s = anchors[i].time_s;
    const auto fit = fits.find(query.graph.resolve(anchors[i].submap));
    if (fit == fits.end()) continue;
    const auto& [old_from_recent, submap] = fit->second->verification.refined;
    relocalisation.hints[i].hypothesis = {old_from_recent * anchors[i].correction, submap};
  }
}

/// With fewer segments, trying every pair costs no more than finding the likely ones.
constexpr std::size_t kLeastRankedSegments = 4;

using MayJoin = std::function<bool(SubmapId, SubmapId)>;

/// Returns whether it has joined them.
bool try_to_join(const Segment& earlier, const Segment& later, const MayJoin& may_join,
                 const std::function<bool(SubmapId)>& in_focus, Joins& joins) {
  if (!may_join(earlier.ids.front(), later.ids.front()) &&
      !may_join(earlier.ids.back(), later.ids.back()))
    return false;
  const SegmentMatch matched = match_segments(later, earlier, in_focus);
  if (matched.outcome == SegmentMatch::Outcome::kAmbiguous && !in_focus)
    joins.ambiguous.insert(joins.ambiguous.end(), {earlier.ids[0], later.ids[0]});
  if (matched.outcome != SegmentMatch::Outcome::kMatched) return false;
  joins.closures.push_back({align_and_fuse(later, earlier, matched, LoopClosure::Source::kLastPass),
                            {earlier.ids[0], later.ids[0]}});
  return true;
}

/// Joins the segments that likely overlap, in rounds. In each, a segment is joined at most once, so
/// that sizes double as in Borůvka's algorithm and no submap is solved for in more than a few.
void join_likely(loops::Atlas& atlas, const MayJoin& may_join, Joins& joins) {
  const std::vector<int> numbers = loops::list_segments(atlas);
  if (numbers.size() < kLeastRankedSegments) return;
  std::vector<Segment> parts;
  std::vector<std::size_t> part_of(atlas.graph.end());
  for (const int number : numbers) {
    for (const SubmapId id : parts.emplace_back(atlas, number).ids) part_of[id] = parts.size() - 1;
  }
  const std::vector<LikelyOverlap> likely = find_likely_overlaps(parts);
  // A part's other partners are searched too, as the place may exist twice.
  std::vector<std::set<std::size_t>> partners(parts.size());
  for (const auto& [earlier, later, support] : likely) {
    partners[earlier].insert(later);
    partners[later].insert(earlier);
  }
  const auto segment_of = [&](std::size_t part) {
    return atlas.graph[atlas.graph.resolve(parts[part].ids[0])].segment;
  };
  const auto rank = [&](std::size_t part) { return std::ranges::find(numbers, segment_of(part)); };

  for (std::vector<LikelyOverlap> left = likely; !left.empty();) {
    std::set<int> grown;
    for (const LikelyOverlap& overlap : std::exchange(left, {})) {
      const auto [old, recent] = std::ranges::minmax({overlap.earlier, overlap.later}, {}, rank);
      if (segment_of(old) == segment_of(recent)) continue;
      if (grown.contains(segment_of(old)) || grown.contains(segment_of(recent))) {
        left.push_back(overlap);
        continue;
      }
      const auto in_focus = [&, query = recent](SubmapId id) {
        return part_of[id] == query || (partners[query].contains(part_of[id]) &&
                                        atlas.graph[id].segment != segment_of(query));
      };
      if (try_to_join({atlas, segment_of(old)}, {atlas, segment_of(recent)}, may_join, in_focus,
                      joins))
        grown.insert(segment_of(old));
    }
  }
}

}  // namespace

Joins join_segments(loops::Atlas& atlas, const MayJoin& may_join) {
  Joins joins;
  join_likely(atlas, may_join, joins);
  // Of what is left, each is tried against each. A segment that has grown is worth another try.
  std::set<std::pair<int, int>> tried;
  const auto join_two = [&] {
    const std::vector<int> segments = loops::list_segments(atlas);
    for (std::size_t j = 1; j < segments.size(); ++j) {
      for (std::size_t i = 0; i < j; ++i) {
        if (!tried.emplace(segments[i], segments[j]).second ||
            !try_to_join({atlas, segments[i]}, {atlas, segments[j]}, may_join, {}, joins))
          continue;
        std::erase_if(tried, [&](const auto& pair) {
          return pair.first == segments[i] || pair.second == segments[i];
        });
        return true;
      }
    }
    return false;
  };
  while (join_two()) {
  }
  return joins;
}

Relocalisation relocalise(loops::Atlas& query, loops::Atlas& saved) {
  Relocalisation relocalisation;
  for (const int own : loops::list_segments(query)) {
    for (const int other : loops::list_segments(saved)) {
      const SegmentMatch matched = match_segments({query, own}, {saved, other});
      relocalisation.is_ambiguous =
          relocalisation.is_ambiguous || matched.outcome == SegmentMatch::Outcome::kAmbiguous;
      if (matched.outcome != SegmentMatch::Outcome::kMatched) continue;
      add_hints(query, matched, relocalisation);
      return relocalisation;
    }
  }
  return relocalisation;
}

}  // namespace lissom::merge
