#include "tracking/pose_initialiser.hpp"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cmath>

#include "tracking/scan_pair.hpp"

namespace lissom {
namespace {

/// A fit this much worse than of late calls for other guesses.
constexpr double kPoorFit = 0.85;
/// A quick alignment takes one in so many samples. It stands if they all fit this nearly as well as
/// after the last thorough one, which is never more than so many ago.
constexpr std::size_t kQuickStride = 4;
constexpr double kUsualFit = 0.9;
constexpr int kMostQuickAlignments = 4;
/// A right alignment leaves up to this many outliers for each inlier.
constexpr double kUsualOutliers = 0.25;
/// With this many, a keyframe fits nowhere.
constexpr double kMisfitOutliers = 2;
/// With this many for some sweeps in a row, only the ground fits.
constexpr double kLastingOutliers = 0.85;
/// With fewer inliers than this, or with many outliers, the IMU's prediction stands.
constexpr double kMinOverlap = 0.1;
/// The usual fitness is that of the last three alignments or so.
constexpr double kUsualFitGain = 0.3;
/// A dropout is long in seconds, and against the intervals before it, which between keyframes are
/// long too. After one, a keyframe without an IMU needs this share of the usual information.
constexpr double kLongDropoutS = 2;
constexpr double kMinDropoutInIntervals = 3;
constexpr double kInformationAfterDropout = 0.5;
/// In so short a time, the view changes little.
constexpr double kMaxSteadyViewS = 0.25;
/// Rooms and storeys repeat at about this distance, or at the typical range if that is more.
constexpr double kMinRoomM = 3;
/// Nobody moves faster than this many typical ranges in a second.
constexpr double kMaxRangesPerS = 5;
/// With less, only a few scan lines may hold one direction. Two lines on a wall lie in a plane at
/// any velocity, so it takes more sweeps to tell.
constexpr double kSureHorizontalInformation = 0.04;
/// Without an IMU, nothing tells which ways are horizontal.
constexpr double kSureInformation = 0.11;
/// A rig that rotates more slowly than this hardly distorts a scan.
constexpr double kStillRadS = 0.05;
/// Bounds the work at the start: 60 guesses.
constexpr int kMaxStartRings = 4;
/// An IMU's biases explain this much of a turn and of an acceleration.
constexpr double kBiasRadS = 0.05;
constexpr double kBiasMS2 = 0.2;
/// A rig whose IMU shows no more is at rest, unless a motion puts more of the view on planes: this
/// much more, or with this much better a fit. For planes across edges let any velocity fit a little
/// better.
constexpr double kBetterThanRest = 1.5;
constexpr double kMoreInliersThanRest = 0.03;
/// Nor does a rig start to rise or sink, unless this share of the information says so.
constexpr double kSureVerticalShare = 0.15;

/// How far off the prediction of the intervals from `first_new` can be.
double max_prediction_error_m(const Window& window, int first_new) {
  double noise = 0;
  for (int i = first_new; i < window.size(); ++i) {
    noise = std::max(noise, window.interval(i).motion.imu_noise.accel_m_s2_sqrt_hz);
  }
  return window.motion().max_prediction_error_m(
      window.knot(window.size()).time_s - window.knot(first_new).time_s, noise);
}

bool is_after_long_dropout(const Window& window, int first_new) {
  const double new_s = window.knot(window.size()).time_s - window.knot(first_new).time_s;
  const double old_s = window.knot(first_new).time_s - window.knot(0).time_s;
  return new_s > kLongDropoutS && new_s * first_new > kMinDropoutInIntervals * old_s;
}

bool is_sure(const IcpFitness& fitness, const Window& window) {
  return window.motion().is_inertial()
             ? fitness.least_horizontal_information >= kSureHorizontalInformation
             : fitness.information >= kSureInformation;
}

/// Whether the first alignment can stand without trying other velocities, which is most of the cost
/// of starting.
bool needs_no_search(const IcpFitness& fitness, VelocitySearch search, bool must_wait,
                     const Window& window, const AdaptiveResolution& resolution) {
  /// Indoors, the search of the long scans reaches any speed by itself.
  constexpr double kIndoorRangeM = 5;
  /// A trial's sweeps are thinned, so that their planes are poor.
  constexpr double kThinnedOutliers = 0.4;
  const bool is_indoors = resolution.range_m() < kIndoorRangeM;
  if (search == VelocitySearch::kUntilItFits)
    return fitness.outliers < (is_indoors ? kThinnedOutliers : kUsualOutliers) * fitness.inliers;
  return is_indoors && fitness.outliers < kUsualOutliers * fitness.inliers &&
         (must_wait || is_sure(fitness, window));
}

/// Whether the IMU shows no more than its own errors: the rig is at rest, or glides.
bool is_quiet(const Window& window) {
  const Knot& first = window.knot(0);
  const double span_s = window.knot(window.size()).time_s - first.time_s;
  return window.is_measured_from(0) && std::ranges::all_of(window.knots(), [&](const Knot& knot) {
           return knot.map_from_lidar.rotation.angularDistance(first.map_from_lidar.rotation) <
                      kBiasRadS * span_s &&
                  (knot.velocity_m_s - first.velocity_m_s).norm() < kBiasMS2 * span_s;
         });
}

/// Between keyframes a rig rocks and stops, so its last step says little of the next. These guesses
/// turn it about its last attitude, after the longest of its recent steps, half of that, and none.
std::vector<PoseOffset> keyframe_guesses(const Window& window, int first_new) {
  Vector3 longest = Vector3::Zero();
  for (int i = 0; i < first_new; ++i) {
    const Pose step = window.knot(i).map_from_lidar.inverse() * window.knot(i + 1).map_from_lidar;
    if (step.translation.norm() > longest.norm()) longest = step.translation;
  }
  const Pose& last = window.knot(first_new).map_from_lidar;
  std::vector<PoseOffset> guesses;
  for (const double share : {1.0, 0.5, 0.0}) {
    const Vector6 offset = subtract_poses({last.rotation, last * Vector3(share * longest)},
                                          window.knot(window.size()).map_from_lidar);
    guesses.push_back({offset.head<3>(), offset.tail<3>()});
    for (int axis = 0; axis < 6; ++axis) {
      const Vector3 turn = last.rotation * Vector3::Unit(axis / 2) * (axis % 2 == 0 ? 1 : -1);
      guesses.push_back({offset.head<3>() + kGuessStepRad * turn, offset.tail<3>()});
    }
  }
  return guesses;
}

/// For when the prediction has led to a poor fit.
std::vector<PoseOffset> other_guesses(const Window& window, int first_new,
                                      const AdaptiveResolution& resolution) {
  const bool knows_rotation = window.is_measured_from(first_new);
  std::vector<PoseOffset> guesses =
      guesses_round(window, knows_rotation, resolution, knows_rotation ? 2 : 1);
  // The rig may have stood still.
  const Vector6 back = subtract_poses(window.knot(first_new).map_from_lidar,
                                      window.knot(window.size()).map_from_lidar);
  guesses.push_back({back.head<3>() * (knows_rotation ? 0 : 1), back.tail<3>()});
  if (!knows_rotation && window.interval(window.size() - 1).slice.is_instant) {
    std::ranges::copy(keyframe_guesses(window, first_new), std::back_inserter(guesses));
  }
  return guesses;
}

/// Nothing if it fits worse than usual.
std::optional<PoseOffset> align_quickly(CoarseIcp& icp, const IcpFitness& usual) {
  PoseOffset found = icp.align({}, kQuickStride);
  const IcpFitness fit = icp.fitness(found);
  if (fit.inliers > kUsualFit * usual.inliers && fit.information > kUsualFit * usual.information)
    return found;
  return {};
}

bool may_rest(const Candidate& best, const Candidate& rest) {
  const bool is_no_better = best.fitness.information < kBetterThanRest * rest.fitness.information;
  return best.fitness.inliers < rest.fitness.inliers + (is_no_better ? kMoreInliersThanRest : 0);
}

}  // namespace

PoseInitialiser::Start PoseInitialiser::initialise_velocity(Window& window, int first_new,
                                                            const SparseMap& map,
                                                            const AdaptiveResolution& resolution,
                                                            VelocitySearch search, bool may_wait) {
  const std::size_t split = window.observations(0, first_new).size();
  if (split == 0 || split == window.times().size()) return Start::kUnknown;
  tbb::enumerable_thread_specific<ScanPair> copies(ScanPair(window, 0, first_new, map, resolution));
  ScanPair& scans = copies.local();
  Candidate best = scans.attempt({}, {});
  const double apart_s = scans.apart_s();

  const double reach_m = kMaxRangesPerS * resolution.range_m() * apart_s;
  const int rings =
      std::clamp(static_cast<int>(reach_m / guess_step_m(resolution)), 1, kMaxStartRings);
  std::vector<PoseOffset> guesses =
      guesses_round(window, window.motion().is_inertial(), resolution, rings);
  // Only a gyroscope can deskew a long scan that rotates.
  const auto must_wait = [&] {
    return may_wait && !is_sure(best.fitness, window) &&
           (window.is_measured_from(0) || best.offset.rotation_rad.norm() < kStillRadS * apart_s);
  };
  if (needs_no_search(best.fitness, search, must_wait(), window, resolution)) guesses.clear();
  if (tentative_velocity_m_s_) {
    const Candidate earlier =
        scans.attempt({.translation_m = *tentative_velocity_m_s_ * apart_s}, best);
    if (earlier.beats(best)) best = earlier;
    // At a wrong velocity, a long scan smears all that faces that way.
    if (is_sure(best.fitness, window)) guesses.clear();
  }
  std::vector<Candidate> others(guesses.size());
  tbb::parallel_for(std::size_t{0}, guesses.size(), [&](std::size_t i) {
    // Isolated, or the thread could begin another guess while it waits in the middle of this one.
    tbb::this_task_arena::isolate([&] { others[i] = copies.local().attempt(guesses[i], best); });
  });
  for (const Candidate& other : others) {
    if (other.beats(best)) best = other;
  }
  if (must_wait()) {
    tentative_velocity_m_s_ = best.offset.translation_m / apart_s;
    return Start::kMustWait;
  }
  usual_inliers_ = best.fitness.inliers;
  usual_outliers_ = best.fitness.outliers;
  usual_information_ = best.fitness.information;
  if (!is_sure(best.fitness, window) && is_quiet(window) && may_rest(best, scans.unmoved())) {
    return Start::kAtRest;
  }
  if (const Vector3 up = window.motion().up(window.inertial());
      up.dot(best.fitness.facing * up) < kSureVerticalShare * best.fitness.facing.trace()) {
    best.offset.translation_m -= up * up.dot(best.offset.translation_m);
  }
  apply_offset(window, best.offset, 0, scans.first_s(), scans.second_s());
  return Start::kFound;
}

TrackingFailure PoseInitialiser::initialise_pose(Window& window, int first_new,
                                                 const SparseMap& map,
                                                 const AdaptiveResolution& resolution,
                                                 std::span<VoxelPlaneGrid> solved) {
  const std::span<const Observation> target = window.observations(0, first_new);
  const std::span<const Observation> source = window.observations(first_new, window.size());
  if (source.empty()) return TrackingFailure::kNone;
  const double reach_m = max_prediction_error_m(window, first_new);
  const bool is_instant = window.interval(window.size() - 1).slice.is_instant;
  // Keyframes pause while the rig stands still, which is no dropout.
  if (std::isfinite(reach_m) && !is_instant &&
      reach_m > std::max(kMinRoomM, resolution.range_m())) {
    return TrackingFailure::kDropout;
  }
  const bool knows_rotation = window.is_measured_from(first_new);
  // With nothing to predict from, the rig may be anywhere afterwards. One scan fits any bay of a
  // corridor, so it is for loop closing to find the place.
  const bool is_blind = !knows_rotation && is_after_long_dropout(window, first_new);
  if (is_blind && !is_instant) return TrackingFailure::kDropout;
  const double new_s = window.knot(window.size()).time_s - window.knot(first_new).time_s;
  const bool is_steady = !knows_rotation && new_s < kMaxSteadyViewS;
  const auto apply = [&](const PoseOffset& offset) {
    apply_offset(window, offset, first_new + 1, window.knot(first_new).time_s,
                 window.mean_time_s(first_new, window.size()));
  };
  // Most of the cost is in building the grids, and a few samples find their place in the solver's.
  CoarseIcp quick = prepare_icp(solved, false, {}, source, resolution);
  if (is_steady && !solved.empty() && quick_left_-- > 0) {
    if (const std::optional<PoseOffset> found = align_quickly(quick, quick_fit_)) {
      apply(*found);
      return TrackingFailure::kNone;
    }
  }
  CoarseIcp icp = prepare_icp(trusted_, knows_rotation, target, source, map, resolution);
  const auto attempt = [&](const PoseOffset& guess) -> Candidate {
    const PoseOffset found = icp.align(guess);
    return {found, icp.fitness(found)};
  };

  Candidate best = attempt({});
  if (best.fitness.inliers < kPoorFit * usual_inliers_ ||
      (is_instant && best.fitness.information < kPoorFit * usual_information_)) {
    for (const PoseOffset& guess : other_guesses(window, first_new, resolution)) {
      if (guess.translation_m.norm() > reach_m) continue;
      const Candidate other = attempt(guess);
      if (other.beats(best) && other.offset.translation_m.norm() < reach_m) best = other;
    }
  }
  const IcpFitness& fitness = best.fitness;
  // Ground fits anywhere, so a keyframe after a pause must fit in every direction.
  if (is_blind && fitness.information < kInformationAfterDropout * usual_information_) {
    return TrackingFailure::kDropout;
  }
  if (is_steady) {
    // Frames that were picked from a drive never fit well, so that none fits worse than usual.
    usual_outliers_ = std::lerp(usual_outliers_, fitness.outliers, kUsualFitGain);
    if (usual_outliers_ > kLastingOutliers * usual_inliers_ &&
        fitness.outliers > kLastingOutliers * fitness.inliers) {
      return TrackingFailure::kMisfit;
    }
    worst_fit_ = std::min(worst_fit_, fitness.inliers * fitness.information /
                                          (usual_inliers_ * usual_information_ + 1e-9));
  }
  usual_inliers_ = std::lerp(usual_inliers_, fitness.inliers, kUsualFitGain);
  usual_information_ = std::lerp(usual_information_, fitness.information, kUsualFitGain);
  if (is_instant && !knows_rotation &&
      fitness.outliers > std::max(kMinOverlap, kMisfitOutliers * fitness.inliers)) {
    return TrackingFailure::kMisfit;
  }
  const bool is_convincing = fitness.inliers > std::max(kMinOverlap, 2 * fitness.outliers);
  const bool is_easy = is_steady && !solved.empty() && is_convincing && !icp.uses_blobs() &&
                       fitness.inliers > kUsualFit * usual_inliers_;
  quick_left_ = is_easy ? kMostQuickAlignments : 0;
  if (is_easy) quick_fit_ = quick.fitness(best.offset);
  if (is_convincing || !knows_rotation) apply(best.offset);
  return TrackingFailure::kNone;
}

}  // namespace lissom
