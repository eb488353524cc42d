#pragma once

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "common/tape.hpp"
#include "loops/loop_closure.hpp"
#include "map/map_update.hpp"
#include "map/submaps.hpp"

namespace lissom {

namespace loops {
class Atlas;
class Localiser;
struct RelocalisationHint;
struct SavedAtlas;
}  // namespace loops

enum class LoopMode : std::uint8_t {
  kOff,  ///< The whole map segment stays active.
  kClosed,
  kTrusted,  ///< The poses are final. Passes that agree are merged, and nothing ever moves.
};

/// The back end. It keeps the sparse map's active part around the rig, detects loops, and closes
/// them by deforming the inactive part (docs/loops.md).
class LoopClosing {
 public:
  /// The map outlives this.
  LoopClosing(SparseMap& map, LoopMode mode);
  ~LoopClosing();
  LoopClosing(const LoopClosing&) = delete;
  LoopClosing& operator=(const LoopClosing&) = delete;

  /// Adds a saved map, before the first update, as segments that are yet to be joined. A read-only
  /// map keeps nothing that is fused into it, and finish() undoes its deformation. `up` is
  /// in its own axes.
  void add_saved(loops::SavedAtlas saved, bool is_read_only, const Vector3& up = Vector3::UnitZ());
  /// Gives relocalisation hints for that map, in time order.
  void set_hints(std::vector<loops::RelocalisationHint> hints);

  /// Null without a saved map.
  [[nodiscard]] loops::Localiser* localiser() const;
  /// From now on, the localiser watches how well the view fits a read-only map.
  void watch_fit();

  // Three of these return what has happened to the submaps, in order, for the dense map to follow.

  /// Call after each fusion into the sparse map. The changes come before that interval's returns.
  [[nodiscard]] std::vector<SubmapChanges> process(const MapUpdate& update);
  /// Tracking has failed. Empties the sparse map, for a new segment to begin in.
  [[nodiscard]] std::vector<SubmapChanges> end_segment();
  /// Ends the online part, with a last attempt at a local closure. The last pass and the edits then
  /// work on the atlas, and report their closures with add_closure().
  void end_recording();
  void add_closure(const LoopClosure& closure);
  /// Moves the segments that never joined apart, or undoes the deformation of a read-only map.
  [[nodiscard]] std::vector<SubmapChanges> finish();
  /// The gains of a closure since the last call, by the times of the anchors, or none.
  [[nodiscard]] std::vector<TimedGain> take_gains();

  /// Undoes the deformation of a read-only map, at the place where the rig last was in it.
  [[nodiscard]] Pose saved_from_map() const;
  /// Which way is up in the segment that holds the first pose. Zero without an IMU.
  [[nodiscard]] Vector3 up() const;
  /// The number of map segments, without those of a read-only map or joined to one.
  [[nodiscard]] std::size_t segments() const;
  /// Whether what was mapped at this time is in one segment with the first pose, or a saved map.
  [[nodiscard]] bool is_joined(double time_s) const;
  /// In the order of their stamps.
  [[nodiscard]] const std::vector<LoopClosure>& closures() const;
  [[nodiscard]] LoopMode mode() const;
  [[nodiscard]] std::size_t nodes() const;
  [[nodiscard]] double busy_s() const;

  [[nodiscard]] const loops::Atlas& atlas() const;
  /// For place recognition, which caches keypoints in it.
  loops::Atlas& atlas();
  /// The level of the sparse map that place recognition last used.
  [[nodiscard]] int keypoint_level() const;
  /// Not while a closure is being solved. See Atlas::transfer().
  [[nodiscard]] bool can_be_resumed() const;
  void transfer(Tape& tape);

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace lissom
