#pragma once

#include <functional>
#include <optional>

#include "edits/edit_list.hpp"
#include "loops/atlas.hpp"
#include "loops/loop_closure.hpp"
#include "sensors/body_state.hpp"

// Each takes an atlas whose recording has ended, and throws Error, with the edit's source and the
// reason, if the edit cannot be applied. The atlas is then as it was.

namespace lissom::edits {

/// The rig's pose at a stamp. Nothing where it was not tracked.
std::optional<Pose> pose_in(std::span<const BodyState> states, std::int64_t stamp_ns);

/// In the frame of the states, that of an erasure's region. Nothing if they do not reach its time.
std::optional<Pose> frame_of_erasure(const StampedEdit& erasure, std::span<const BodyState> states);

/// The two passes of a join, and how they fit.
struct JoinFit {
  std::vector<SubmapId> earlier;
  std::vector<SubmapId> later;
  std::optional<Pose> earlier_from_later = {};
  double overlap = 0;  ///< The share of the later pass near the rig that then lies on the earlier.
  std::string why_not = {};
};
/// What apply_join() would find. It leaves the atlas as it is, and tells a refusal without
/// throwing.
JoinFit try_join(loops::Atlas& atlas, const loops::ApartSpans& moments,
                 const std::optional<Pose>& rough);

/// Registers the two passes round a join's times, and closes the loop. It keeps to `apart`. Nothing
/// if the two are one pass already. With a `rough` motion of the later onto the earlier, no other
/// is tried.
std::optional<LoopClosure> apply_join(loops::Atlas& atlas, const StampedEdit& join,
                                      std::span<const loops::ApartSpans> apart,
                                      const std::optional<Pose>& rough = {});

/// Where the rig was at a stamp, in the atlas's frame as it now is. Nothing where it has no pose.
using RigPosition = std::function<std::optional<Vector3>(std::int64_t stamp_ns)>;

/// The distance as the map now has it.
double mapped_distance_m(const loops::Atlas& atlas, const StampedEdit& distance,
                         const RigPosition& position_at);

/// Deforms the map until it has these distances, in place of any earlier ones. All have passed
/// mapped_distance_m().
void apply_distances(loops::Atlas& atlas, std::span<const StampedEdit> distances,
                     const RigPosition& position_at);

/// Whether closures have made one surface of what was seen in the two spans.
bool are_fused(const loops::Atlas& atlas, const loops::ApartSpans& spans,
               std::span<const LoopClosure> closures);

}  // namespace lissom::edits
