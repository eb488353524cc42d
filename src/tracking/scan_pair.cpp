#include "tracking/scan_pair.hpp"

#include <cmath>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// About the reach of one ICP.
constexpr double kGuessStepInVoxels = 3;
/// A guess is dropped halfway if it fits this much worse than another, or has come this near to it.
constexpr double kHopelessFit = 0.7;
constexpr double kSameInVoxels = 0.25;
constexpr double kSameRad = 0.01;
/// How wrong a predicted rotation is, with a gyroscope and without, and a predicted position.
constexpr double kMeasuredSigmaRad = 0.01;
constexpr double kGuessedSigmaRad = 0.3;
constexpr double kGuessedSigmaInVoxels = 4;
/// Bounds the work of a guess.
constexpr std::size_t kObservationsPerScan = 4000;

double finest_voxel_m(const AdaptiveResolution& resolution) {
  return SparseMap::voxel_size_m(resolution.levels().finest);
}

}  // namespace

ScanPair::ScanPair(const Window& window, int begin, int middle, const SparseMap& map,
                   const AdaptiveResolution& resolution)
    : window_(window),
      begin_(window.observations(0, begin).size()),
      middle_(window.observations(0, middle).size()),
      first_s_(window.mean_time_s(begin, middle)),
      second_s_(window.mean_time_s(middle, window.size())),
      map_(map),
      resolution_(resolution) {}

Candidate ScanPair::attempt(const PoseOffset& guess, const std::optional<Candidate>& rival) {
  const auto aligned = [](CoarseIcp& icp, const PoseOffset& from) -> PoseOffset {
    const PoseOffset found = icp.align({from.rotation_rad});
    return {found.rotation_rad, from.translation_m + found.translation_m};
  };
  CoarseIcp first = deskewed(guess);
  const PoseOffset halfway = aligned(first, guess);
  if (rival &&
      (halfway.translation_m - rival->offset.translation_m).norm() <
          kSameInVoxels * finest_voxel_m(resolution_) &&
      (halfway.rotation_rad - rival->offset.rotation_rad).norm() < kSameRad) {
    return *rival;
  }
  CoarseIcp second = deskewed(halfway);
  if (rival && second.fitness({halfway.rotation_rad}).information <
                   kHopelessFit * rival->fitness.information) {
    return *rival;
  }
  const PoseOffset found = aligned(second, halfway);
  return {found, deskewed(found).fitness({found.rotation_rad})};
}

CoarseIcp ScanPair::deskewed(const PoseOffset& offset) {
  const std::span<const Observation> all = window_.observations(0, window_.size());
  for (auto& scan : scans_) scan.clear();
  for (std::size_t i = begin_; i < all.size(); i += 1 + (middle_ - begin_) / kObservationsPerScan) {
    const double share = (window_.time_of(window_.times()[i]) - first_s_) / apart_s();
    scans_[i < middle_ ? 0 : 1].emplace_back(all[i]).position += share * offset.translation_m;
  }
  return prepare_icp(grids_, window_.motion().is_inertial(), scans_[0], scans_[1], map_,
                     resolution_);
}

CoarseIcp prepare_icp(PlaneMatcher& grids, bool knows_rotation, std::span<const Observation> target,
                      std::span<const Observation> source, const SparseMap& map,
                      const AdaptiveResolution& resolution) {
  const LevelRange levels = {resolution.levels().finest, SparseMap::kLevels - 1};
  return prepare_icp(grids.build_grids(map, levels, target), knows_rotation, target, source,
                     resolution);
}

CoarseIcp prepare_icp(std::span<VoxelPlaneGrid> grids, bool knows_rotation,
                      std::span<const Observation> target, std::span<const Observation> source,
                      const AdaptiveResolution& resolution) {
  const double voxel_m = finest_voxel_m(resolution);
  return {grids,
          target,
          source,
          voxel_m,
          knows_rotation ? kMeasuredSigmaRad : kGuessedSigmaRad,
          kGuessedSigmaInVoxels * voxel_m};
}

double guess_step_m(const AdaptiveResolution& resolution) {
  return kGuessStepInVoxels * finest_voxel_m(resolution);
}

std::vector<PoseOffset> guesses_round(const Window& window, bool knows_rotation,
                                      const AdaptiveResolution& resolution, int rings) {
  const Matrix3 axes =
      (window.motion().is_inertial() ? window.inertial().map_from_upright
                                     : window.knot(window.size()).map_from_lidar.rotation)
          .toRotationMatrix();
  const double step_m = guess_step_m(resolution);
  std::vector<PoseOffset> guesses;
  for (int ring = 1; ring <= rings; ++ring) {
    for (int i = 0; i < 6 * ring; ++i) {
      const double angle = radians(60.0 * i / ring);
      guesses.push_back(
          {.translation_m = axes * Vector3(std::cos(angle), std::sin(angle), 0) * ring * step_m});
    }
  }
  if (knows_rotation) return guesses;
  for (const double steps : {-1, 1, -2, 2}) {
    for (int axis = 0; axis < 3; ++axis) {
      guesses.push_back({.rotation_rad = axes.col(axis) * steps * kGuessStepRad});
    }
  }
  return guesses;
}

void apply_offset(Window& window, const PoseOffset& offset, int first, double from_s, double to_s) {
  StateVector step{window.layout()};
  for (int i = first; i <= window.size(); ++i) {
    const double share = (window.knot(i).time_s - from_s) / (to_s - from_s);
    step.set<Block::kPose>(share * stacked(offset.rotation_rad, offset.translation_m), i);
    step.set<Block::kVelocity>(offset.translation_m / (to_s - from_s), i);
  }
  window.retract(step);
}

}  // namespace lissom
