#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "common/judgement.hpp"
#include "edits/edit.hpp"
#include "geodesy/georeference.hpp"
#include "loops/loop_closure.hpp"
#include "map/dense_surfel.hpp"
#include "mapper/prior_map.hpp"
#include "sensors/body_state.hpp"
#include "sensors/image.hpp"
#include "sensors/lidar_calibration.hpp"
#include "sensors/measurements.hpp"
#include "sensors/state_view.hpp"
#include "settings/settings.hpp"
#include "tracking/propagated_state.hpp"

namespace lissom {

struct StageTime {
  std::string stage;
  double seconds = 0;
};

/// A time in which the poses deserve less trust.
struct WeakStretch {
  std::int64_t begin_ns = 0;  ///< On the LiDAR's clock.
  std::int64_t end_ns = 0;
  std::string cause;
};

/// What a later pass over the same recording must know of how it was tracked.
struct TrackingRecord {
  std::size_t pieces = 1;  ///< With more than one, nothing is known of how they fit together.
  bool ends_lost = false;  ///< Tracking was lost, and did not begin again.
  bool stamps_at_sweep_end = false;  ///< The IMU showed that. See Rig::sweep_doubt_s.
  /// When tracking began anew, in order. No motion joins the poses before to those from then on.
  std::vector<std::int64_t> restarts_ns;
  std::optional<ImuAxes> imu_axes = {};  ///< If they had to be mended.
  bool sweeps_are_instants = false;      ///< Although their points have times.
  /// From when to when the surroundings travelled along. Those returns are left out.
  std::vector<std::pair<std::int64_t, std::int64_t>> rides_ns = {};
};

struct MapperSummary {
  bool used_imu = false;  ///< The body is then the IMU, otherwise the LiDAR.
  /// Tracking was lost and never regained: the result is in pieces, or ends early.
  bool lost = false;
  Calibration calibration;
  std::size_t surfels = 0;
  double resolution_m = 0;
  double area_m2 = 0;
  std::vector<StageTime> stage_times;
  std::vector<std::string> warnings;  ///< The texts of the findings.
  bool coloured = false;              ///< An image has coloured some of the surfels.
  std::vector<LoopClosure> loops;
  std::vector<WeakStretch> weak_stretches;  ///< In the order of their beginnings.
  TrackingRecord tracking{};
  std::vector<std::string> refused_edits{};  ///< For each, its source and the reason.
  Verdict verdict =
      Verdict::kGood;  ///< Only after finish() has the map been checked against itself.
  std::vector<ResultFinding> findings{};
  std::vector<std::string> notes{};  ///< What was learnt or chosen, and needs no action.
  Accuracy accuracy{};
  Intrinsics intrinsics{};  ///< As they were given or learnt.
  std::size_t fixes = 0;    ///< That were added, or read from gnss.log.
  /// After finish(), if there were fixes or control points.
  std::optional<Georeference> georeference = {};
  std::vector<LidarCalibration> lidars = {};  ///< As Rig::lidars, and at least the first.
};

/// How a mapper stands, while it is being fed.
struct MapperStatus {
  std::optional<std::int64_t> first_ns;  ///< The stamp of the first measurement.
  /// Nothing while the rig is neither in one piece with its first pose nor found in a saved map.
  /// It jumps at a closure.
  std::optional<Pose> world_from_map;
  std::size_t submaps = 0;  ///< They grow in number with the area.
  std::size_t outages = 0;  ///< How often tracking has been lost.
  std::vector<LoopClosure> loops;
  /// In real time, once the rig is found in a map that it only localises in: the share of the view
  /// that lies on that map's surfaces, floors and ceilings apart.
  std::optional<double> fit = {};
};

enum class Relocalised : std::uint8_t {
  kNowhere,
  kInSeveralPlaces,
  kSoFar,  ///< In one place, but more of the recording could show it to be a look-alike.
  kSurely,
};

/// Turns sweeps and IMU samples, fed in the order of their stamps, into a trajectory and a map.
class Mapper {
 public:
  /// Throws Error if the settings name a log, a control list or a CRS that cannot be used.
  Mapper(const Settings& settings, const Rig& rig);
  /// Starts from a saved map, in which it looks for the rig as it moves.
  Mapper(const Settings& settings, const Rig& rig, const PriorMap& prior);
  ~Mapper();
  Mapper(const Mapper&) = delete;
  Mapper& operator=(const Mapper&) = delete;

  /// Before anything is added: the name by which the saved map lists this recording, and the edits
  /// to apply. The first sweep throws UsageError if one names a recording or a time that cannot be
  /// there.
  void set_recording(std::string name, std::vector<Edit> edits = {});

  /// Returns that are not finite or outside the settings' ranges are left out. With several
  /// LiDARs, each one's sweeps are in its own frame, and LidarReturn::lidar says which.
  void add(Sweep sweep);
  void add(const ImuSample& sample);
  /// Colours the map. An image may come early, but no later than the sweeps of its instant.
  /// Throws Error if it names no camera.
  void add(Image image);
  /// Ties the map to the Earth, at finish(). Fixes may come in any order, and at any time before
  /// that.
  void add_fix(const Fix& fix);
  /// Carries the pose where the LiDAR's view does not hold it. It may come early, but no later than
  /// the sweeps of its instant.
  void add_wheels(const WheelOdometry& odometry);
  /// For what is known of the recording from elsewhere, as from Recording::findings(). It counts in
  /// the verdict, and is saved with the map.
  void add_findings(std::vector<ResultFinding> findings, std::vector<std::string> notes = {});
  /// Maps all that is still revisable. Nothing can be added afterwards.
  void finish();

  /// The states that have left the sliding window so far, in the world frame. A later closure may
  /// move them.
  [[nodiscard]] std::vector<BodyState> trajectory() const;
  /// The same instants with no loop closure applied.
  [[nodiscard]] std::vector<BodyState> odometry() const;
  /// The same two without a copy in memory. They last until the mapper is next changed.
  [[nodiscard]] StateView trajectory_view() const;
  [[nodiscard]] StateView odometry_view() const;
  /// After finish(): passes the dense map, in the world frame, a batch at a time: summary().surfels
  /// in all.
  void visit_surfels(const std::function<void(std::span<const DenseSurfel>)>& visit) const;
  [[nodiscard]] MapperSummary summary() const;
  /// After finish(): passes the bytes of a map.lissom file, which SavedMap reads. It calls `write`
  /// in order and one call at a time, but from any thread. Throws Error without a dense map.
  void save(const std::function<void(std::span<const std::byte>)>& write) const;
  [[nodiscard]] bool has_dense_map() const;

  /// Before anything is added: searches this mapper's saved map for all that `probe` has mapped so
  /// far, which is the same recording without that map. This mapper then knows where to join.
  Relocalised relocalise(Mapper& probe);

  /// At any time: about where the rig's base, or else its LiDAR, now is in the saved map, to within
  /// some 2 m and 40°. Only x, y and the heading count. Throws Error without a saved map.
  void hint_pose(const Pose& world_from_base);

  // For a rig that waits for its pose, and a map that is shown while it grows.

  /// From now on, sweeps are tracked at once. With more than one thread, add() never waits for the
  /// dense map, which gets fewer returns and images when it falls behind.
  void run_in_real_time();
  /// The best guess for a stamp at or shortly after the latest sweep. Nothing while not tracking.
  [[nodiscard]] std::optional<PropagatedState> propagate(std::int64_t stamp_ns) const;
  [[nodiscard]] MapperStatus status() const;
  /// At most so many points of the sparse map, evenly spread, in the world frame.
  [[nodiscard]] std::vector<Vector3f> overview(std::size_t max_points) const;
  /// Before finish(): as save(), for the map as it stands, and beside the calling thread. It then
  /// calls `done` with what `write` threw, or null. Both have been called when finish() returns.
  /// Returns false, and calls neither, if there is no map yet or a snapshot is under way.
  bool snapshot(std::function<void(std::span<const std::byte>)> write,
                std::function<void(std::exception_ptr)> done);

 private:
  friend class Checkpointer;
  friend class SecondStart;
  friend class SurveyHandover;
  struct Implementation;
  explicit Mapper(std::unique_ptr<Implementation> implementation);

  std::unique_ptr<Implementation> implementation_;
};

}  // namespace lissom
