#include "mapper/last_pass.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "edits/apply_edits.hpp"
#include "edits/region.hpp"
#include "mapper/map_result.hpp"
#include "merge/unclosed_loops.hpp"

namespace lissom {
namespace {

/// A distance that the map misses by a larger share is more likely a slip of the pen.
constexpr double kSurprisingShare = 0.1;
/// A distance holds if the map has it to within this.
constexpr double kHeldM = 0.01;

/// Calls `apply` for an edit that still stands, and refuses the edit if that throws Error. Returns
/// whether it is still in the log.
bool try_edit(EditLog& log, std::size_t index, const std::function<void()>& apply) {
  if (edits::is_overridden(log.edits(), index)) return true;
  try {
    edits::check_moments(log.edits()[index], log.recordings());
    apply();
    return true;
  } catch (const Error& error) {
    log.refuse(index, error.what());
    return false;
  }
}

/// The motion of the later pass onto the earlier, in the map's frame, if the join has a pose.
std::optional<Pose> rough_motion(const Maps& maps, const edits::StampedEdit& join) {
  if (join.pose.empty()) return {};
  const MapResult result(maps);
  const std::vector<BodyState> states = result.trajectory();
  const std::optional<Pose> first = edits::pose_in(states, join.spans[0].from_ns);
  const std::optional<Pose> second = edits::pose_in(states, join.spans[1].from_ns);
  if (!first || !second)
    throw Error(join.source + ": the rig was not tracked at one of these times.");
  const Pose world_from_map = result.world_from_map();
  return world_from_map.inverse() * *first * edits::pose_of(join.pose) * second->inverse() *
         world_from_map;
}

}  // namespace

std::optional<std::string> first_fused_apart(const Maps& maps) {
  const std::span<const edits::StampedEdit> all = maps.edits.edits();
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (all[i].kind == Edit::Kind::kApart && all[i].is_new && !edits::is_overridden(all, i) &&
        edits::are_fused(maps.loops.atlas(), all[i].spans, MapResult(maps).all_closures())) {
      return all[i].source +
             ": a loop closure has already fused these two spans, and fused surfaces "
             "cannot be taken apart.";
    }
  }
  return {};
}

void apply_joins(Maps& maps) {
  const auto join = [&](std::size_t i) {
    // It overrides the edits before it.
    const std::span<const edits::StampedEdit> all = maps.edits.edits();
    if (const auto closure =
            edits::apply_join(maps.loops.atlas(), all[i], edits::apart_spans(all.subspan(i)),
                              rough_motion(maps, all[i]))) {
      maps.loops.add_closure(*closure);
    } else {
      maps.edits.warnings.push_back(
          all[i].source +
          ": the map has these two times in one pass already, so the join changed nothing.");
    }
  };
  for (std::size_t i = 0; i < maps.edits.edits().size();) {
    const edits::StampedEdit& edit = maps.edits.edits()[i];
    if (edit.kind != Edit::Kind::kJoin || !edit.is_new || try_edit(maps.edits, i, [&] { join(i); }))
      ++i;
  }
}

void join_segments(Maps& maps) {
  for (const LoopClosure& closure : maps.loaded.join(maps.loops.atlas())) {
    maps.loops.add_closure(closure);
  }
}

void close_open_loops(Maps& maps, SubmapId first_query) {
  for (const LoopClosure& closure : merge::close_open_loops(maps.loops.atlas(), first_query)) {
    maps.loops.add_closure(closure);
  }
}

void apply_distances(Maps& maps) {
  const MapResult result(maps);
  const edits::RigPosition position_at = [&](std::int64_t stamp_ns) -> std::optional<Vector3> {
    const std::optional<Pose> in_world = edits::pose_in(result.trajectory(), stamp_ns);
    if (!in_world) return {};
    return result.world_from_map().inverse() * in_world->translation;
  };
  const auto is_new_distance = [](const edits::StampedEdit& edit) {
    return edit.kind == Edit::Kind::kDistance && edit.is_new;
  };
  if (std::ranges::none_of(maps.edits.edits(), is_new_distance)) return;
  loops::Atlas& atlas = maps.loops.atlas();
  std::vector<edits::StampedEdit> distances;
  std::vector<double> before_m;
  // From the last, as one that is refused overrides nothing.
  for (std::size_t i = maps.edits.edits().size(); i-- > 0;) {
    const edits::StampedEdit edit = maps.edits.edits()[i];
    if (edit.kind != Edit::Kind::kDistance) continue;
    try_edit(maps.edits, i, [&] {
      before_m.push_back(edits::mapped_distance_m(atlas, edit, position_at));
      distances.push_back(edit);
    });
  }
  edits::apply_distances(atlas, distances, position_at);
  for (std::size_t i = distances.size(); i-- > 0;) {
    const edits::StampedEdit& edit = distances[i];
    const double after_m =
        (*position_at(edit.spans[0].from_ns) - *position_at(edit.spans[1].from_ns)).norm();
    const bool is_held = std::abs(after_m - edit.distance_m) < kHeldM;
    if (is_held && std::abs(before_m[i] - edit.distance_m) < kSurprisingShare * edit.distance_m)
      continue;
    maps.edits.warnings.push_back(fmt::format(
        "{}: the map had this distance of {:g} m as {:.2f} m, and now has it as {:.2f} m. {}: "
        "check the "
        "times and the length.",
        edit.source, edit.distance_m, before_m[i], after_m,
        is_held ? "That is a large change" : "It contradicts another distance, or the map"));
  }
}

}  // namespace lissom
