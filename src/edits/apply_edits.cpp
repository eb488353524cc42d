#include "edits/apply_edits.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "common/error.hpp"
#include "edits/region.hpp"
#include "loops/active_submaps.hpp"
#include "merge/align_and_fuse.hpp"
#include "merge/segment_matcher.hpp"

namespace lissom::edits {
namespace {

using Anchor = loops::TrajectoryAnchors::Anchor;
using Outcome = merge::SegmentMatch::Outcome;

/// Of a tape. Any drift is far softer, so it is never outvoted.
constexpr double kTapeSigmaM = 0.001;
/// A pose moves by a blend of nodes, but a factor holds only one. Each round mends what that
/// leaves.
constexpr int kDistanceRounds = 3;

/// The anchor that the rig was at: the last up to the stamp, or in an outage the nearer in time.
const Anchor& anchor_at(const loops::Atlas& atlas, std::int64_t stamp_ns) {
  const Anchor* before = nullptr;
  const Anchor* after = nullptr;
  for (const loops::TrajectoryAnchors* of_map : {&atlas.saved_anchors, &atlas.anchors}) {
    for (const Anchor& anchor : of_map->anchors()) {
      const Anchor*& side = anchor.stamp_ns <= stamp_ns ? before : after;
      if (side == nullptr ||
          std::abs(anchor.stamp_ns - stamp_ns) < std::abs(side->stamp_ns - stamp_ns)) {
        side = &anchor;
      }
    }
  }
  if (before == nullptr && after == nullptr) throw Error("There is no map to edit.");
  if (before == nullptr || after == nullptr) return before == nullptr ? *after : *before;
  const bool is_nearer = after->stamp_ns - stamp_ns < stamp_ns - before->stamp_ns;
  return after->begins_segment && is_nearer ? *after : *before;
}

/// The submaps that a rough time may mean.
std::vector<SubmapId> around(const loops::DeformationGraph& graph, SubmapId id) {
  return loops::neighbourhood(graph, id, loops::kActiveInRadii * graph[id].radius_m);
}

/// Of a match's verified clusters, that of the one nearest to an anchor. Every match has one.
const loops::Verification& verification_near(const loops::Atlas& atlas,
                                             const merge::SegmentMatch& match,
                                             const Anchor& anchor) {
  std::size_t nearest = 0;
  double nearest_m = HUGE_VAL;
  for (std::size_t i = 0; i < match.fits.size(); ++i) {
    const double off_m = (atlas.graph[match.clusters[i].ids[0]].centre - anchor.position).norm();
    if (!match.fits[i].is_verified() || off_m >= nearest_m) continue;
    nearest_m = off_m;
    nearest = i;
  }
  return match.fits[nearest].verification;
}

/// How near a match puts the later anchor to the rig's way round the earlier one.
double miss_m(const loops::Atlas& atlas, const merge::SegmentMatch& match, const Anchor& earlier,
              const Anchor& later) {
  const Vector3 position =
      verification_near(atlas, match, later).refined.old_from_recent * later.position;
  constexpr auto kAround =
      static_cast<std::ptrdiff_t>(loops::kActiveInRadii / loops::kAnchorSpacingInRadii);
  double least_m = HUGE_VAL;
  for (const loops::TrajectoryAnchors* of_map : {&atlas.saved_anchors, &atlas.anchors}) {
    const std::vector<Anchor>& all = of_map->anchors();
    const auto own = std::ranges::find(all, earlier.stamp_ns, &Anchor::stamp_ns) - all.begin();
    for (auto i = std::max(own - kAround, std::ptrdiff_t{0});
         own < std::ssize(all) && i < std::min(own + kAround, std::ssize(all)); ++i) {
      least_m = std::min(least_m, (all[i].position - position).norm());
    }
  }
  return least_m;
}

/// The times tell two storeys apart: on the wrong one, the rig was not at the same place.
merge::SegmentMatch choose_by_times(const loops::Atlas& atlas,
                                    std::vector<merge::SegmentMatch> rivals, const Anchor& earlier,
                                    const Anchor& later) {
  const auto miss = [&](const merge::SegmentMatch& match) {
    return miss_m(atlas, match, earlier, later);
  };
  std::ranges::stable_sort(rivals, {}, miss);
  const double spacing_m = loops::kAnchorSpacingInRadii * atlas.graph[earlier.submap].radius_m;
  if (miss(rivals[1]) < miss(rivals[0]) + spacing_m) return {Outcome::kAmbiguous, {}, {}};
  return std::move(rivals[0]);
}

const char* why_not(Outcome outcome) {
  if (outcome == Outcome::kAmbiguous) {
    return "they fit each other in several ways. Choose times at a place with something unique";
  }
  return outcome == Outcome::kRejected
             ? "what was seen at one time contradicts what was seen at the other. Check the times"
             : "they share too little to fix the pose in every direction. Check the times, or "
               "choose "
               "a place with corners or furniture";
}

loops::GraphFactor distance_factor(const loops::Atlas& atlas, const StampedEdit& distance,
                                   const RigPosition& position_at) {
  const auto attach = [&](const loops::StampSpan& moment) {
    const std::optional<Vector3> position = position_at(moment.from_ns);
    if (!position) {
      throw Error(
          fmt::format("{}: the rig was not tracked at one of these times.", distance.source));
    }
    return atlas.graph.attach(atlas.graph.resolve(anchor_at(atlas, moment.from_ns).submap),
                              {Quaternion::Identity(), *position});
  };
  return {loops::GraphFactor::Kind::kDistance,
          attach(distance.spans[0]),
          attach(distance.spans[1]),
          distance.distance_m,
          Vector6::Unit(0).asDiagonal() * Matrix6::Identity() * kTapeSigmaM * kTapeSigmaM,
          {}};
}

/// The surroundings of a join's two moments.
struct Passes {
  Passes(loops::Atlas& its_atlas, const loops::ApartSpans& moments)
      : atlas(its_atlas),
        earlier(anchor_at(atlas, moments[0].from_ns)),
        later(anchor_at(atlas, moments[1].from_ns)),
        old_ids(around(atlas.graph, atlas.graph.resolve(earlier.submap))),
        recent_ids(around(atlas.graph, atlas.graph.resolve(later.submap))),
        old(atlas, atlas.graph[old_ids[0]].segment),
        other(atlas, atlas.graph[recent_ids[0]].segment) {}

  [[nodiscard]] bool are_one() const { return std::ranges::count(old_ids, recent_ids[0]) > 0; }
  [[nodiscard]] const merge::Segment& recent() const { return other.ids == old.ids ? old : other; }

  [[nodiscard]] merge::SegmentMatch match(std::span<const loops::ApartSpans> apart,
                                          const std::optional<Pose>& rough) const {
    merge::SegmentMatcher matcher(recent(), old, apart, true);
    // Under little drift, the passes need no keypoints to be found.
    const bool are_near =
        &recent() == &old && (later.position - earlier.position).norm() <
                                 loops::kActiveInRadii * atlas.graph[old_ids[0]].radius_m;
    for (std::size_t i = 0; i < matcher.clusters().size(); ++i) {
      if (std::ranges::count(recent_ids, matcher.clusters()[i].ids[0]) == 0) continue;
      if (!rough) matcher.search(i, old_ids);
      if (rough || are_near) matcher.try_pose(i, rough.value_or(Pose()));
    }
    merge::SegmentMatch found = matcher.decide();
    if (found.outcome != Outcome::kAmbiguous) return found;
    return choose_by_times(atlas, matcher.rivals(), earlier, later);
  }

  loops::Atlas& atlas;
  Anchor earlier;
  Anchor later;
  std::vector<SubmapId> old_ids;
  std::vector<SubmapId> recent_ids;
  merge::Segment old;
  merge::Segment other;
};

}  // namespace

std::optional<Pose> pose_in(std::span<const BodyState> states, std::int64_t stamp_ns) {
  /// Poses further apart than this have a failure of tracking between them.
  constexpr std::int64_t kMaxPoseGapNs = 2'000'000'000;
  /// A recording's first or last pose stands for the moments this near it.
  constexpr std::int64_t kNearAnEndNs = 250'000'000;
  const auto after = std::ranges::lower_bound(states, stamp_ns, {}, &BodyState::stamp_ns);
  const BodyState* early = after == states.begin() ? nullptr : &*(after - 1);
  const BodyState* late = after == states.end() ? nullptr : &*after;
  if (early != nullptr && late != nullptr && late->stamp_ns - early->stamp_ns <= kMaxPoseGapNs) {
    return interpolate(early->world_from_body, late->world_from_body,
                       static_cast<double>(stamp_ns - early->stamp_ns) /
                           static_cast<double>(late->stamp_ns - early->stamp_ns));
  }
  for (const BodyState* end : {early, late}) {
    if (end != nullptr && std::abs(end->stamp_ns - stamp_ns) <= kNearAnEndNs)
      return end->world_from_body;
  }
  return {};
}

std::optional<Pose> frame_of_erasure(const StampedEdit& erasure,
                                     std::span<const BodyState> states) {
  if (erasure.pose.empty()) return Pose();
  const std::optional<Pose> rig = pose_in(states, erasure.spans[0].from_ns);
  return rig ? std::optional(*rig * pose_of(erasure.pose)) : std::nullopt;
}

JoinFit try_join(loops::Atlas& atlas, const loops::ApartSpans& moments,
                 const std::optional<Pose>& rough) {
  const Passes passes(atlas, moments);
  JoinFit fit{passes.old_ids, passes.recent_ids};
  if (passes.are_one()) {
    fit.why_not = "the map has these two times in one pass already";
    return fit;
  }
  const merge::SegmentMatch match = passes.match({}, rough);
  if (match.outcome != Outcome::kMatched) {
    fit.why_not = why_not(match.outcome);
    return fit;
  }
  const loops::Verification& nearest = verification_near(atlas, match, passes.later);
  fit.earlier_from_later = nearest.refined.old_from_recent;
  fit.overlap = nearest.consistency.overlap;
  return fit;
}

std::optional<LoopClosure> apply_join(loops::Atlas& atlas, const StampedEdit& join,
                                      std::span<const loops::ApartSpans> apart,
                                      const std::optional<Pose>& rough) {
  const Passes passes(atlas, join.spans);
  if (passes.are_one()) return {};
  const merge::SegmentMatch match = passes.match(apart, rough);
  if (match.outcome != Outcome::kMatched) {
    throw Error(fmt::format("{}: the two passes of this join do not register: {}.", join.source,
                            why_not(match.outcome)));
  }
  return merge::align_and_fuse(passes.recent(), passes.old, match, LoopClosure::Source::kEdit);
}

double mapped_distance_m(const loops::Atlas& atlas, const StampedEdit& distance,
                         const RigPosition& position_at) {
  const loops::DeformationGraph& graph = atlas.graph;
  const loops::GraphFactor factor = distance_factor(atlas, distance, position_at);
  const loops::Node& first = graph[factor.first.submap];
  if (first.segment != graph[factor.second.submap].segment) {
    throw Error(fmt::format(
        "{}: these times lie in two pieces of the map, which a distance cannot join. Add a join.",
        distance.source));
  }
  const double mapped_m =
      (graph.frame(factor.first).translation - graph.frame(factor.second).translation).norm();
  if (factor.first.submap == factor.second.submap || mapped_m < first.radius_m) {
    throw Error(
        fmt::format("{}: the map has these two moments only {:.2f} m apart, and cannot be "
                    "stretched over so short "
                    "a way. Check the times.",
                    distance.source, mapped_m));
  }
  return mapped_m;
}

void apply_distances(loops::Atlas& atlas, std::span<const StampedEdit> distances,
                     const RigPosition& position_at) {
  atlas.deactivate_all();
  for (int round = 0; round < kDistanceRounds; ++round) {
    std::vector<loops::FactorId> earlier;
    for (const auto& [id, factor] : atlas.graph.factors()) {
      if (factor.kind == loops::GraphFactor::Kind::kDistance) earlier.push_back(id);
    }
    for (const loops::FactorId id : earlier) atlas.graph.remove(id);
    std::map<int, SubmapId> gauges;
    for (const StampedEdit& distance : distances) {
      const loops::GraphFactor factor = distance_factor(atlas, distance, position_at);
      gauges.try_emplace(atlas.graph[factor.first.submap].segment, factor.first.submap);
      atlas.graph.add(factor);
    }
    for (const auto& [segment, gauge] : gauges) merge::solve_and_deform(atlas, gauge);
  }
}

bool are_fused(const loops::Atlas& atlas, const loops::ApartSpans& spans,
               std::span<const LoopClosure> closures) {
  // Without a closure since the first span began, the two were tracked as one pass.
  const auto may_link = [&](const LoopClosure& closure) {
    return closure.stamp_ns >= spans[0].from_ns &&
           closure.revisited_ns.value_or(closure.stamp_ns) <= spans[1].to_ns;
  };
  const std::vector<bool> first = loops::visited_in(atlas, spans[0]);
  const std::vector<bool> second = loops::visited_in(atlas, spans[1]);
  const loops::DeformationGraph& graph = atlas.graph;
  // Where the spans meet or overlap, they share submaps with no loop.
  const std::vector<bool> between = loops::visited_in(
      atlas,
      {std::min(spans[0].to_ns, spans[1].from_ns), std::min(spans[0].to_ns, spans[1].to_ns)});
  std::vector<bool> is_seam(graph.end());
  for (SubmapId id = 0; id < graph.end(); ++id) {
    if (!between[id]) continue;
    for (const SubmapId near : around(graph, id)) is_seam[near] = true;
  }
  bool is_shared = false;
  for (SubmapId id = 0; id < graph.end(); ++id) {
    if (!first[id] || is_seam[id]) continue;
    is_shared =
        is_shared || second[id] || std::ranges::any_of(graph[id].edges, [&](const auto& edge) {
          return edge.is_covisible && second[edge.other];
        });
  }
  const auto links = [&](const LoopClosure& closure) {
    return closure.revisited_ns && spans[0].holds(*closure.revisited_ns) &&
           spans[1].holds(closure.stamp_ns);
  };
  return std::ranges::any_of(closures, links) ||
         (is_shared && std::ranges::any_of(closures, may_link));
}

}  // namespace lissom::edits
