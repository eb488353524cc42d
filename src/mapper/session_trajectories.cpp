#include "mapper/session_trajectories.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "common/quantile.hpp"

namespace lissom {
namespace {

/// One after the other.
StateView joined(std::vector<StateView> parts) {
  std::vector<std::size_t> starts{0};
  for (const StateView& part : parts) starts.push_back(starts.back() + part.size());
  return {starts.back(), [starts, parts = std::move(parts)](std::size_t i) {
            const auto start = std::ranges::upper_bound(starts, i) - 1;
            return parts[start - starts.begin()][i - *start];
          }};
}

/// Gathers some of a view's states in any order, and keeps only where each run of them begins.
class Selection {
 public:
  void add(std::size_t index) {
    if (runs_.empty() || index != runs_.back().from + size_ - runs_.back().first)
      runs_.push_back({size_, index});
    ++size_;
  }
  [[nodiscard]] StateView of(const StateView& states) const {
    return {size_, [runs = runs_, states](std::size_t i) {
              const Run& run = *(std::ranges::upper_bound(runs, i, {}, &Run::first) - 1);
              return states[run.from + i - run.first];
            }};
  }

 private:
  struct Run {
    std::size_t first = 0;
    std::size_t from = 0;  ///< Its first index in the view.
  };
  std::vector<Run> runs_;
  std::size_t size_ = 0;
};

/// Nothing unless the parts follow each other in time.
std::optional<StateView> end_to_end(std::vector<StateView> parts) {
  std::erase_if(parts, std::mem_fn(&StateView::empty));
  std::ranges::sort(parts, {}, [](const StateView& part) { return part.front().stamp_ns; });
  StateView all = joined(std::move(parts));
  std::int64_t last_ns = INT64_MIN;
  for (const BodyState& state : all) {
    if (std::exchange(last_ns, state.stamp_ns) >= state.stamp_ns) return {};
  }
  return all;
}

/// Maps that were continued from one map all hold its poses, which are kept once. No deformation
/// changes a speed, so that tells them from another recording's with the same stamps.
StateView in_order(std::vector<StateView> parts) {
  if (parts.size() == 1) return parts.front();
  if (std::optional<StateView> all = end_to_end(parts)) return *all;
  const StateView all = joined(std::move(parts));
  std::vector<std::tuple<std::int64_t, double, std::size_t>> keys;  // Stamp, speed and index.
  keys.reserve(all.size());
  for (const BodyState& state : all)
    keys.emplace_back(state.stamp_ns, state.velocity_m_s.norm(), keys.size());
  std::ranges::sort(keys);
  const auto is_repeat = [](const auto& first, const auto& second) {
    return get<0>(first) == get<0>(second) && get<1>(second) - get<1>(first) < 1e-12;
  };
  keys.erase(std::unique(keys.begin(), keys.end(), is_repeat), keys.end());
  Selection sorted;
  for (const auto& key : keys) sorted.add(get<2>(key));
  return sorted.of(all);
}

using Overlap = SessionTrajectories::Overlap;

/// The states are in order. Nothing if the two never have a pose at about the same time.
std::optional<Overlap> overlap_in(const StateView& states, std::uint32_t first,
                                  std::uint32_t second) {
  constexpr std::int64_t kSameTimeNs = 100'000'000;
  /// Two rigs keep further apart, and two runs over one recording agree better.
  constexpr double kSamePlaceM = 0.1;
  /// Two walks along one path sway differently.
  constexpr double kSameSwayRad = 0.01;
  struct StampedPose {
    std::int64_t stamp_ns = 0;
    Pose world_from_body;
  };
  std::vector<StampedPose> own;
  for (const BodyState& state : states) {
    if (state.recording == first) own.push_back({state.stamp_ns, state.world_from_body});
  }
  std::optional<Overlap> overlap;
  std::vector<double> apart_m;
  std::vector<Quaternion> turns;
  for (const BodyState& state : states) {
    if (state.recording != second) continue;
    const auto next = std::ranges::upper_bound(own, state.stamp_ns, {}, &StampedPose::stamp_ns);
    if (next == own.begin() || state.stamp_ns - next[-1].stamp_ns > kSameTimeNs) continue;
    const StampedPose& before = next[-1];
    const StampedPose& after = next == own.end() ? before : *next;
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

StateView filtered(const StateView& states, const std::function<bool(const BodyState&)>& is_kept) {
  Selection kept;
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (is_kept(states[i])) kept.add(i);
  }
  return kept.of(states);
}

StateView SessionTrajectories::own(const StateView& states) const {
  const auto last = static_cast<std::uint32_t>(std::max<std::size_t>(1, recordings.size()) - 1);
  return states.changed([last](BodyState state) {
    state.recording = last;
    return state;
  });
}

std::vector<Overlap> SessionTrajectories::overlaps() const {
  std::vector<Overlap> found;
  StateView states;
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

StateView SessionTrajectories::once(StateView states) const {
  for (const Overlap& overlap : overlaps()) {
    if (!overlap.is_one_walk) continue;
    // One that the first has not, as it was lost, stays.
    std::vector<std::int64_t> known_ns;
    for (const BodyState& state : states) {
      if (state.recording == overlap.first) known_ns.push_back(state.stamp_ns);
    }
    states = filtered(states, [&](const BodyState& state) {
      constexpr std::int64_t kLongestStepNs = 1'000'000'000;
      const auto next = std::ranges::lower_bound(known_ns, state.stamp_ns);
      if (state.recording != overlap.second || next == known_ns.end()) return true;
      return *next != state.stamp_ns &&
             (next == known_ns.begin() || *next - *(next - 1) >= kLongestStepNs);
    });
  }
  return states;
}

std::vector<StateView> SessionTrajectories::deformed() const {
  std::vector<StateView> parts;
  parts.push_back(own(log.trajectory(origin_ns, anchors, world_from_map)));
  for (const LoadedMap& map : loaded)
    parts.push_back(map.deformed_trajectory(saved_anchors, world_from_map));
  return parts;
}

StateView SessionTrajectories::trajectory() const {
  return once(in_order(deformed()));
}

StateView SessionTrajectories::odometry() const {
  if (loaded.empty()) return log.odometry(origin_ns);
  std::vector<StateView> parts = deformed();
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const StateView states =
        i == 0 ? own(log.odometry(origin_ns)) : StateView(loaded[i - 1].odometry);
    if (states.empty() || parts[i].empty()) continue;
    const Pose motion = parts[i].front().world_from_body * states.front().world_from_body.inverse();
    parts[i] = states.changed([motion](const BodyState& state) { return moved_by(motion, state); });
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
