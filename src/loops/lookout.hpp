#pragma once

#include <optional>
#include <vector>

#include "loops/atlas.hpp"
#include "map/sighting.hpp"

namespace lissom::loops {

/// Follows the rig through the regions. It gives each new surfel a region, ties those that are in
/// sight together, wakes those ahead and retires those left behind.
class Lookout {
 public:
  /// The atlas and the map outlive this. Without `divides`, each piece is one region, which stays
  /// active.
  Lookout(Atlas& atlas, SparseMap& map, bool divides)
      : atlas_(atlas), map_(map), divides_(divides) {}

  /// Call when the atlas has taken in a saved map. The rig's piece is another.
  void note_saved_regions();
  /// Returns whether the rig has made a stride, a quarter of a region's radius, since the last.
  bool follow(const Sighting& sighting);
  /// Wakes the regions next to those in sight, and retires those that have long been neither.
  void turn_over();
  /// Wakes old regions that a closure has aligned with those in sight.
  void rejoin(std::span<const std::pair<RegionId, RegionId>> fresh_and_old);
  /// Retires every region. What follows is a new piece.
  void break_off();
  /// Whether this sighting ends a blackout so long that all regions must retire.
  [[nodiscard]] bool ends_long_blackout(const Sighting& sighting) const;

  /// The regions that were in sight during the last few strides, the nearest first.
  [[nodiscard]] std::vector<RegionId> recent() const;
  /// How far the rig may have slipped, unnoticed, since it left a region: see Slack::ellipsoid_m.
  [[nodiscard]] Matrix3 slip_since(RegionId id) const;
  [[nodiscard]] int piece() const { return piece_; }
  [[nodiscard]] double now_s() const { return now_s_; }
  [[nodiscard]] const Vector3& position() const { return position_; }
  [[nodiscard]] const Vector3& up() const { return up_; }
  [[nodiscard]] int level() const { return level_; }
  [[nodiscard]] double radius_m() const { return radius_m_; }
  [[nodiscard]] double travelled_m() const { return travelled_m_; }
  [[nodiscard]] double top_speed_m_s() const { return top_speed_m_s_; }

 private:
  struct Record {
    double seen_s = 0;
    double seen_m = -HUGE_VAL;  ///< Distances count along the rig's way.
    double needed_m = 0;
    Matrix3 slip_m = Matrix3::Zero();  ///< The total when it retired.
  };

  [[nodiscard]] Slack blackout_slack() const;
  [[nodiscard]] Slack slack_between(RegionId first, RegionId second) const;
  [[nodiscard]] std::optional<RegionId> nearest_in_sight(const Vector3& point) const;
  [[nodiscard]] std::optional<RegionId> owner_of(int level, const Vector3& point,
                                                 const Vector3f& beam) const;
  [[nodiscard]] bool may_wake(RegionId id) const;
  void probe(const Sighting& sighting);
  RegionId region_for(const SparseSurfel& surfel);
  void see(RegionId id);
  bool advance(const Sighting& sighting);
  void mark(double time_s, bool begins_piece = false);
  void drop_merged();

  Atlas& atlas_;
  SparseMap& map_;
  bool divides_;
  std::vector<Record> records_;  ///< By id.
  std::vector<RegionId> in_sight_;
  std::vector<RegionId> announced_;  ///< As the dense map knows them.
  std::optional<RegionId> home_;     ///< The nearest in sight.
  bool has_news_ = false;            ///< Since the last turn_over().
  int piece_ = 0;

  double now_s_ = 0;
  double blind_s_ = 0;
  Vector3 position_ = Vector3::Zero();
  Vector3 up_ = Vector3::Zero();
  std::vector<Vector3> loose_;
  int level_ = 0;
  double radius_m_ = 0;
  double travelled_m_ = 0;
  double top_speed_m_s_ = 0;
  double height_slack_m_ = 0;
  Matrix3 slip_m_ = Matrix3::Zero();  ///< The total, and that at the last closure.
  Matrix3 closed_slip_m_ = Matrix3::Zero();
};

}  // namespace lissom::loops
