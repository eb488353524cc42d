#include "mapper/erasing.hpp"

#include <algorithm>

#include "edits/apply_edits.hpp"
#include "edits/region.hpp"
#include "mapper/map_result.hpp"

namespace lissom {
namespace {

bool is_new_erasure(const edits::StampedEdit& edit) {
  return edit.kind == Edit::Kind::kErase && edit.is_new;
}

/// `erase` returns how many surfels it has removed.
void erase_each(Maps& maps, const std::function<std::size_t(const edits::PlacedRegion&)>& erase) {
  if (std::ranges::none_of(maps.edits.edits(), is_new_erasure)) return;
  attach_erasures(maps);
  const MapResult result(maps);
  const std::vector<BodyState> states = result.trajectory();
  for (const edits::StampedEdit& edit : maps.edits.edits()) {
    if (!is_new_erasure(edit)) continue;
    const std::optional<Pose> frame = edits::frame_of_erasure(edit, states);
    if (frame && erase({edit.region, result.world_from_map().inverse() * *frame}) > 0) continue;
    maps.edits.warnings.push_back(edit.source +
                                  ": the map has no surfel there, so nothing was erased.");
  }
}

}  // namespace

void attach_erasures(Maps& maps) {
  for (std::size_t i = 0; i < maps.edits.edits().size(); ++i) {
    const edits::StampedEdit& edit = maps.edits.edits()[i];
    if (!is_new_erasure(edit) || !edit.pose.empty()) continue;
    const std::vector<BodyState> states = MapResult(maps).trajectory();
    if (states.empty()) return;
    const Vector3 middle = edits::PlacedRegion(edit.region, {}).middle();
    const BodyState nearest = std::ranges::min(states, {}, [&](const BodyState& state) {
      return (state.world_from_body.translation - middle).squaredNorm();
    });
    // As it will be found again, also where two recordings share that stamp.
    const Pose rig = *edits::pose_in(states, nearest.stamp_ns);
    maps.edits.attach(i, nearest.stamp_ns, edits::numbers_of(rig.inverse()));
  }
}

void erase_from_saved(Maps& maps) {
  erase_each(maps, [&](const edits::PlacedRegion& region) { return maps.loaded.erase(region); });
}

void erase_from_finished(Maps& maps) {
  erase_each(maps, [&](const edits::PlacedRegion& region) {
    return maps.dense->erase(region.bounds(),
                             [&](const Vector3& point) { return region.holds(point); });
  });
}

}  // namespace lissom
