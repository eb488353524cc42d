#pragma once

#include <array>
#include <utility>
#include <vector>

#include "map/dense/beam_plane_projection.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// For each LiDAR.
using RigEvidence = std::array<NoiseEvidence, kMaxLidars>;

/// Only a plane whose normal is known this well is cached, or used to learn the sensor's noise.
constexpr int kMaxTrustedTiltDeg = 12;

inline WideIntegers zones_of(const Model& model, const Wide3& positions) {
  const Wide3 in_tile = widened(1 / model.tile_m()) * positions;
  return zone_number(zone_step(in_tile.x), zone_step(in_tile.y), zone_step(in_tile.z));
}

/// What the returns of one tile add up to while they are associated: sums for each surfel, evidence
/// of the sensor's noise, and how far each zone has converged.
class FusedReturns {
 public:
  FusedReturns(const Model& model, Workspace& workspace) : model_(model), workspace_(workspace) {}

  /// For surfels with ids below that, which need not exist yet.
  void make_room(std::size_t ids) {
    if (ids > sums_.size()) sums_.resize(ids + ids / 2);
  }
  ReturnSums& operator[](SurfelId id) { return sums_[id]; }
  ReturnSums take(SurfelId id) { return std::exchange(sums_[id], {}); }
  /// The first three lanes of both are times the weight, which is the last of `position`. The last
  /// of `view` is the range.
  void add(SurfelId id, Floats position, Floats view, const WaitingReturn& waiting) {
    ReturnSums& sums = sums_[id];
    sums.least_range_m = std::min(sums.least_range_m, view[3]);
    view[3] = static_cast<float>(waiting.count()) * waiting.intensity();
    position += floats_at(&sums.weighted_position);
    view += floats_at(&sums.weighted_view);
    std::memcpy(static_cast<void*>(&sums.weighted_position), &position, sizeof position);
    std::memcpy(static_cast<void*>(&sums.weighted_view), &view, sizeof view);
    sums.count += waiting.count();
    sums.last_time_s = waiting.time_s;
  }
  void prefetch(SurfelId id) const { __builtin_prefetch(&(sums_.data() + id)->weighted_view, 1); }

  /// These two are for a sample of the returns. The surfel may be one that does not exist yet.
  void tally(int zone, SurfelId id) {
    const Surfel& surfel = id < workspace_.size() ? workspace_[id] : none_;
    Tally& tally = tallies_[zone];
    const auto has_converged = static_cast<std::uint32_t>(surfel.tilt_deg <= kConvergedTiltDeg);
    ++tally.returns;
    tally.on_converged += has_converged & static_cast<std::uint32_t>(surfel.count > 1);
    tally.counts += has_converged * surfel.count;
  }
  void record_noise(const Echo<float>& echo, std::uint32_t lidar, SurfelId id) {
    if (id >= workspace_.size() || workspace_[id].tilt_deg > kMaxTrustedTiltDeg) return;
    const Surfel& surfel = workspace_[id];
    const BeamPlaneProjection projection = project_on_plane<float>(
        echo, {surfel.centre(), surfel.normal(), surfel.variance_m2}, model_.noise_of(lidar));
    evidence_[lidar].add(projection.incidence_cosine, projection.height_m, projection.variance_m2);
  }

  /// Updates the surfels, and sets how the tile's returns to come are sampled.
  void apply(Tile& tile);
  RigEvidence take_evidence() { return std::exchange(evidence_, {}); }

 private:
  /// What the returns of one zone have met.
  struct Tally {
    std::uint32_t returns = 0;
    std::uint32_t on_converged = 0;  ///< Those that joined a surfel with a converged plane.
    std::uint64_t counts = 0;        ///< The sum of those surfels' counts.
  };

  void set_periods(Tile& tile) const;

  const Model& model_;
  Workspace& workspace_;
  const Surfel none_;
  RigEvidence evidence_{};
  std::array<Tally, kZones> tallies_;
  std::vector<ReturnSums> sums_;  ///< By id. Empty between tiles.
  std::vector<SurfelId> touched_;
};

}  // namespace lissom::dense
