#pragma once

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "loops/loop_closure.hpp"
#include "map/regions.hpp"
#include "map/sighting.hpp"

namespace lissom {

namespace loops {
class Atlas;
}  // namespace loops

/// Keeps the sparse map's active part round the rig, and closes loops by bending the rest
/// (docs/loops.md).
class LoopClosing final : public MapKeeper {
 public:
  /// The map outlives this. Without `closes_loops`, all of a piece stays active.
  LoopClosing(SparseMap& map, bool closes_loops);
  ~LoopClosing() override;
  LoopClosing(const LoopClosing&) = delete;
  LoopClosing& operator=(const LoopClosing&) = delete;

  void follow(const Sighting& sighting) override;
  void break_off() override;
  /// Makes a last attempt at a closure, and moves the pieces that never joined apart.
  void finish();

  /// What has happened to the regions since the last call. The returns of the sighting with the
  /// number `before`, counted from 0, come after the changes.
  struct Changes {
    std::size_t before = 0;
    RegionChanges changes;
  };
  std::vector<Changes> take_changes();

  /// The motion that takes a pose that was tracked at this time and position to the bent map.
  [[nodiscard]] Pose correction(double time_s, const Vector3& position) const;
  /// Which way is up in the piece that holds the first pose. Zero without an IMU.
  [[nodiscard]] Vector3 up() const;
  [[nodiscard]] std::size_t pieces() const;
  /// Whether what was mapped at this time is in one piece with the first pose.
  [[nodiscard]] bool is_joined(double time_s) const;
  /// From when to when new surfaces ran through old ones, and no loop could be closed.
  [[nodiscard]] std::vector<std::pair<double, double>> clashes() const;
  /// Their stamps count from the inner clock's zero.
  [[nodiscard]] const std::vector<LoopClosure>& closures() const;
  [[nodiscard]] std::size_t nodes() const;
  [[nodiscard]] double busy_s() const;

  [[nodiscard]] const loops::Atlas& atlas() const;
  /// The level of the sparse map at which places were last searched for.
  [[nodiscard]] int keypoint_level() const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace lissom
