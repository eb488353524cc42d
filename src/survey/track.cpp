#include "survey/track.hpp"

#include <algorithm>

#include "recording/stamps.hpp"

namespace lissom::survey {
namespace {

using TrackAnchor = loops::TrajectoryAnchors::Anchor;

/// The last one before the state, unless that is of another recording that ran at the same time.
const TrackAnchor& anchor_of(std::span<const TrackAnchor> anchors, const BodyState& state,
                             const loops::DeformationGraph& graph) {
  constexpr std::ptrdiff_t kTried = 16;
  constexpr std::int64_t kRoundingNs = 1000;
  const std::ptrdiff_t last = std::max<std::ptrdiff_t>(
      0,
      std::ranges::upper_bound(anchors, state.stamp_ns + kRoundingNs, {}, &TrackAnchor::stamp_ns) -
          anchors.begin() - 1);
  for (std::ptrdiff_t i = last; i >= 0 && i > last - kTried; --i) {
    if ((anchors[i].position - state.world_from_body.translation).norm() <
        graph[anchors[i].submap].radius_m)
      return anchors[i];
  }
  return anchors[last];
}

}  // namespace

Track::Track(const loops::Atlas& atlas, const StateView& states) {
  std::vector<TrackAnchor> anchors = atlas.saved_anchors.anchors();
  std::ranges::copy(atlas.anchors.anchors(), std::back_inserter(anchors));
  std::ranges::stable_sort(anchors, {}, &TrackAnchor::stamp_ns);
  if (anchors.empty()) return;
  for (const BodyState& state : states) {
    stops_.resize(std::max<std::size_t>(stops_.size(), state.recording + 1));
    std::vector<Stop>& own = stops_[state.recording];
    if (!own.empty() && own.back().stamp_ns >= state.stamp_ns) continue;
    const SubmapId node = atlas.graph.resolve(anchor_of(anchors, state, atlas.graph).submap);
    own.push_back(
        {state.stamp_ns, state.recording, state.world_from_body, node, atlas.graph[node].segment});
  }
}

std::optional<Track::Motion> Track::at(std::uint32_t recording, std::int64_t stamp_ns) const {
  constexpr double kLongestStepS = 2;
  constexpr double kStillM = 0.05;
  constexpr double kBeyondEndsS = 0.1;
  if (recording >= stops_.size() || stops_[recording].size() < 2) return {};
  const std::vector<Stop>& own = stops_[recording];
  const auto after =
      std::ranges::lower_bound(own.begin() + 1, own.end() - 1, stamp_ns, {}, &Stop::stamp_ns);
  const Stop& before = *(after - 1);
  const double step_s = seconds_of(after->stamp_ns - before.stamp_ns);
  const double since_s = seconds_of(stamp_ns - before.stamp_ns);
  const Vector3 step = after->map_from_body.translation - before.map_from_body.translation;
  if (since_s < -kBeyondEndsS || since_s > step_s + kBeyondEndsS) return {};
  Motion motion{since_s < step_s / 2 ? before : *after};
  if (before.segment != after->segment || (step_s > kLongestStepS && step.norm() > kStillM))
    return motion.stamp_ns == stamp_ns ? std::optional(motion) : std::nullopt;
  motion.stamp_ns = stamp_ns;
  motion.map_from_body = interpolate(before.map_from_body, after->map_from_body, since_s / step_s);
  motion.velocity_m_s = step / step_s;
  motion.turn_rad_s =
      log_rotation(after->map_from_body.rotation * before.map_from_body.rotation.conjugate()) /
      step_s;
  return motion;
}

const Track::Stop* Track::nearest(const Vector3& point, std::int64_t from_ns,
                                  std::int64_t to_ns) const {
  const Stop* best = nullptr;
  const auto distance_m2 = [&](const Stop& stop) {
    return (stop.map_from_body.translation - point).squaredNorm();
  };
  for (const std::vector<Stop>& own : stops_) {
    for (auto stop = std::ranges::lower_bound(own, from_ns, {}, &Stop::stamp_ns);
         stop != own.end() && stop->stamp_ns <= to_ns; ++stop) {
      if (best == nullptr || distance_m2(*stop) < distance_m2(*best)) best = &*stop;
    }
  }
  return best;
}

}  // namespace lissom::survey
