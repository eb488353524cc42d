#pragma once

#include "mapper/mapper.hpp"
#include "mapper/maps.hpp"
#include "mapper/session_trajectories.hpp"

namespace lissom {

/// The maps as a user receives them, in the world frame. What it shares with Mapper means the same.
class MapResult {
 public:
  /// The maps outlive this.
  explicit MapResult(const Maps& maps) : maps_(maps) {}

  /// It jumps at a closure, and when the rig is found in a saved map.
  [[nodiscard]] Pose world_from_map() const;
  [[nodiscard]] bool has_dense_map() const { return maps_.dense.has_value(); }
  [[nodiscard]] std::vector<BodyState> trajectory() const { return trajectory_view().to_vector(); }
  [[nodiscard]] StateView trajectory_view() const;
  [[nodiscard]] StateView odometry_view() const;
  /// With those of the saved maps.
  [[nodiscard]] std::vector<LoopClosure> all_closures() const;
  void visit_surfels(const std::function<void(std::span<const DenseSurfel>)>& visit) const;
  /// Of what only the tracker knows, it has the remarks.
  [[nodiscard]] MapperSummary summary() const { return summary(maps_.tracked); }
  [[nodiscard]] MapperSummary summary(const Remarks& tracked) const;
  void save(const std::function<void(std::span<const std::byte>)>& write) const;

 private:
  [[nodiscard]] std::optional<Georeference> georeference() const;
  void add_dense_map(MapperSummary& summary, Remarks& remarks) const;
  [[nodiscard]] SessionTrajectories sessions() const;
  /// When localising, a pose that is not in the saved map's frame is of no use.
  [[nodiscard]] StateView localised(const StateView& states) const;

  const Maps& maps_;
};

}  // namespace lissom
