#include "mapper/session_trajectories.hpp"

#include <algorithm>

#include "common/quantile.hpp"

namespace lissom {
namespace {

/// Maps that were continued from one map all hold its poses, which are kept once. No deformation
/// changes a speed, so that tells them from another recording's with the same stamps.
std::vector<BodyState> in_order(std::vector<std::vector<BodyState>> parts) {
  std::vector<BodyState> all = std::move(parts.front());
  if (parts.size() == 1) return all;
  for (std::size_t i = 1; i < parts.size(); ++i)
    all.insert(all.end(), parts[i].begin(), parts[i].end());
  std::ranges::stable_sort(all, {}, [](const BodyState& state) {
    return std::pair(state.stamp_ns, state.velocity_m_s.norm());
  });
  const auto is_repeat = [](const BodyState& first, const BodyState& second) {
    return first.stamp_ns == second.stamp_ns &&
           second.velocity_m_s.norm() - first.velocity_m_s.norm() < 1e-12;
  };
  all.erase(std::unique(all.begin(), all.end(), is_repeat), all.end());
  return all;
}

using Overlap = SessionTrajectories::Overlap;

/// The states are in order. Nothing if the two never have a pose at about the same time.
std::optional<Overlap> overlap_in(std::span<const BodyState> states, std::uint32_t first,
                                  std::uint32_t second) {
  constexpr std::int64_t kSameTimeNs = 100'000'000;
  /// Two rigs keep further apart, and two runs over one recording agree better.
  constexpr double kSamePlaceM = 0.1;
  /// Two walks along one path sway differently.
  constexpr double kSameSwayRad = 0.01;
  std::vector<const BodyState*> own;
  for (const BodyState& state : states) {
    if (state.recording == first) own.push_back(&state);
  }
  std::optional<Overlap> overlap;
  std::vector<double> apart_m;
  std::vector<Quaternion> turns;
  for (const BodyState& state : states) {
    if (state.recording != second) continue;
    const auto next = std::ranges::upper_bound(own, state.stamp_ns, {}, &BodyState::stamp_ns);
    if (next == own.begin() || state.stamp_ns - next[-1]->stamp_ns > kSameTimeNs) continue;
    const BodyState& before = *next[-1];
    const BodyState& after = next == own.end() ? before : **next;
    if (!overlap) overlap = {first, second, {state.stamp_ns, 0}};
    overlap->span.to_ns = before.stamp_ns;
    const auto step_ns =
        static_cast<double>(std::max<std::int64_t>(after.stamp_ns - before.stamp_ns, 1));
    const double share =
        std::min(1.0, static_cast<double>(state.stamp_ns - before.stamp_ns) / step_ns);
    const Pose apart = interpolate(before.world_from_body, after.world_from_body, share).inverse() *
                       state.world_from_body;
    apart_m.push_back(apart.translation.norm());
    turns.push_back(apart.rotation);
  }
  if (!overlap) return {};
  // Their bodies may differ, if only one run had the IMU.
  std::vector<double> sways_rad(turns.size());
  for (std::size_t i = 0; i < turns.size(); ++i)
    sways_rad[i] = turns[i].angularDistance(turns[turns.size() / 2]);
  overlap->is_one_walk =
      median(std::move(apart_m)) < kSamePlaceM && median(std::move(sways_rad)) < kSameSwayRad;
  return overlap;
}

}  // namespace

std::vector<BodyState> SessionTrajectories::own(std::vector<BodyState> states) const {
  for (BodyState& state : states)
    state.recording = static_cast<std::uint32_t>(std::max<std::size_t>(1, recordings.size()) - 1);
  return states;
}

std::vector<Overlap> SessionTrajectories::overlaps() const {
  std::vector<Overlap> found;
  std::vector<BodyState> states;
  for (std::uint32_t second = 1; second < recordings.size(); ++second) {
    for (std::uint32_t first = 0; first < second; ++first) {
      if (recordings[first].last_ns < recordings[second].first_ns ||
          recordings[second].last_ns < recordings[first].first_ns)
        continue;
      if (states.empty()) states = in_order(deformed());
      const auto overlap = overlap_in(states, first, second);
      if (overlap && overlap->span.from_ns <= overlap->span.to_ns) found.push_back(*overlap);
    }
  }
  return found;
}

std::vector<BodyState> SessionTrajectories::once(std::vector<BodyState> states) const {
  for (const Overlap& overlap : overlaps()) {
    if (!overlap.is_one_walk) continue;
    // One that the first has not, as it was lost, stays.
    std::vector<std::int64_t> known_ns;
    for (const BodyState& state : states) {
      if (state.recording == overlap.first) known_ns.push_back(state.stamp_ns);
    }
    std::erase_if(states, [&](const BodyState& state) {
      constexpr std::int64_t kLongestStepNs = 1'000'000'000;
      const auto next = std::ranges::lower_bound(known_ns, state.stamp_ns);
      return state.recording == overlap.second && next != known_ns.end() &&
             (*next == state.stamp_ns ||
              (next != known_ns.begin() && *next - *(next - 1) < kLongestStepNs));
    });
  }
  return states;
}

std::vector<std::vector<BodyState>> SessionTrajectories::deformed() const {
  std::vector<std::vector<BodyState>> parts;
  parts.push_back(own(log.trajectory(origin_ns, anchors, world_from_map)));
  for (const LoadedMap& map : loaded)
    parts.push_back(map.deformed_trajectory(saved_anchors, world_from_map));
  return parts;
}

std::vector<BodyState> SessionTrajectories::trajectory() const {
  return once(in_order(deformed()));
}

std::vector<BodyState> SessionTrajectories::odometry() const {
  if (loaded.empty()) return log.odometry(origin_ns);
  std::vector<std::vector<BodyState>> parts = deformed();
  for (std::size_t i = 0; i < parts.size(); ++i) {
    std::vector<BodyState> states = i == 0 ? own(log.odometry(origin_ns)) : loaded[i - 1].odometry;
    if (states.empty() || parts[i].empty()) continue;
    const Pose motion = parts[i].front().world_from_body * states.front().world_from_body.inverse();
    for (BodyState& state : states) state = moved_by(motion, state);
    parts[i] = std::move(states);
  }
  return once(in_order(std::move(parts)));
}

std::vector<std::int64_t> SessionTrajectories::restarts_ns() const {
  std::vector<std::int64_t> starts_ns = log.starts_ns(origin_ns);
  for (const LoadedMap& map : loaded) {
    for (const loops::TrajectoryAnchors::Anchor& anchor : map.anchors) {
      if (anchor.begins_segment)
        starts_ns.push_back(map.origin_ns + std::llround(1e9 * anchor.time_s));
    }
  }
  std::ranges::sort(starts_ns);
  starts_ns.erase(std::unique(starts_ns.begin(), starts_ns.end()), starts_ns.end());
  if (!starts_ns.empty()) starts_ns.erase(starts_ns.begin());
  return starts_ns;
}

loops::TrajectoryAnchors SessionTrajectories::all_anchors(std::int64_t first_ns) const {
  using Anchor = loops::TrajectoryAnchors::Anchor;
  std::vector<Anchor> all;
  const auto add = [&](std::span<const Anchor> own, std::int64_t own_origin_ns) {
    for (const Anchor& anchor : own) {
      all.emplace_back(anchor).time_s += 1e-9 * static_cast<double>(own_origin_ns - first_ns);
    }
  };
  for (const LoadedMap& map : loaded) {
    add(std::span(saved_anchors.anchors()).subspan(map.first_anchor, map.anchors.size()),
        map.origin_ns);
  }
  add(anchors.anchors(), origin_ns);
  std::ranges::stable_sort(all, {}, &Anchor::time_s);
  loops::TrajectoryAnchors sorted;
  for (const Anchor& anchor : all) sorted.add(anchor);
  return sorted;
}

}  // namespace lissom
