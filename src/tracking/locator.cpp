#include "tracking/locator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Guesses lie this far apart, about the reach of one acquisition.
constexpr double kShiftStepInVoxels = 3;
constexpr double kTurnStepRad = 0.2;
/// A fit this much worse than of late calls for other guesses,
constexpr double kPoorFit = 0.85;
/// and one of those must fit this much better to win: repeating places fit in many ways.
constexpr double kBetterFit = 1.08;
/// With less on known surfaces than this, or with much off them, the IMU's prediction stands.
constexpr double kMinOverlap = 0.1;
constexpr double kUsualFitGain = 0.3;
constexpr double kMinPauseS = 2;
constexpr double kMinPauseInIntervals = 3;
constexpr double kGripAfterPause = 0.5;
/// Bounds on the errors of dead reckoning, from biases and tilt.
constexpr double kMaxPositionErrorM = 0.2;
constexpr double kMaxSpeedErrorMS = 0.05;
constexpr double kMaxAccelerationErrorMS2 = 0.02;
/// How wrong a predicted rotation is, with a gyroscope and without.
constexpr double kMeasuredTurnSigmaRad = 0.01;
constexpr double kGuessedTurnSigmaRad = 0.3;
/// Rooms and storeys repeat at about this distance, or at the typical range if that is more.
constexpr double kMinRoomM = 3;
/// Nobody moves faster than this many typical ranges in a second.
constexpr double kMaxRangesPerS = 5;
constexpr int kMaxStartRings = 4;
constexpr std::size_t kStartSampleSize = 4000;

double time_of(const Window& window, const Moment& moment) {
  const Slice& slice = window.interval(moment.interval).slice;
  return std::lerp(slice.begin_s, slice.end_s, double{moment.fraction});
}

double mean_time_s(const Window& window, std::span<const Moment> moments) {
  double sum_s = 0;
  for (const Moment& moment : moments) sum_s += time_of(window, moment);
  return sum_s / static_cast<double>(moments.size());
}

/// Moves the knots from `first` on by a placement that grows from nothing at `anchor_s` to its
/// whole at `fresh_s`: a wrong prediction is mostly a wrong rate.
void apply(Window& window, const Placement& placement, int first, double anchor_s, double fresh_s) {
  Eigen::VectorXd corrections;
  corrections.setZero(NormalEquations::knot_index(window.size() + 1));
  for (int i = first; i <= window.size(); ++i) {
    const double share = (window.knot(i).time_s - anchor_s) / (fresh_s - anchor_s);
    corrections.segment<Knot::kSize>(NormalEquations::knot_index(i)) << share * placement.turn_rad,
        share * placement.shift_m, placement.shift_m / (fresh_s - anchor_s);
  }
  window.correct(corrections);
}

/// Shifts across the level plane, nearest first, and without an IMU turns about each axis too.
std::vector<Placement> guesses_round(const Window& window, bool knows_turn, double step_m,
                                     int rings) {
  const Matrix3 axes = (window.has_imu() ? window.inertial().map_from_level
                                         : window.knot(window.size()).map_from_lidar.rotation)
                           .toRotationMatrix();
  std::vector<Placement> guesses;
  for (int ring = 1; ring <= rings; ++ring) {
    for (int i = 0; i < 6 * ring; ++i) {
      const double angle = radians(60.0 * i / ring);
      guesses.push_back(
          {.shift_m = axes * Vector3(std::cos(angle), std::sin(angle), 0) * ring * step_m});
    }
  }
  if (!knows_turn) {
    for (const double steps : {-1, 1, -2, 2}) {
      for (int axis = 0; axis < 3; ++axis) {
        guesses.push_back({.turn_rad = axes.col(axis) * steps * kTurnStepRad});
      }
    }
  }
  return guesses;
}

/// How far off the prediction of the intervals from `first_new` can be.
double plausible_shift_m(const Window& window, int first_new) {
  if (!window.has_imu()) return std::numeric_limits<double>::infinity();
  double noise = 0;
  for (int i = first_new; i < window.size(); ++i) {
    noise = std::max(noise, window.interval(i).imu_noise.accel_m_s2_sqrt_hz);
  }
  const double time_s = window.knot(window.size()).time_s - window.knot(first_new).time_s;
  return kMaxPositionErrorM + time_s * (kMaxSpeedErrorMS + 2 * noise * std::sqrt(time_s) +
                                        kMaxAccelerationErrorMS2 * time_s / 2);
}

bool is_after_pause(const Window& window, int first_new) {
  const double new_s = window.knot(window.size()).time_s - window.knot(first_new).time_s;
  const double old_s = window.knot(first_new).time_s - window.knot(0).time_s;
  return new_s > kMinPauseS && new_s * first_new > kMinPauseInIntervals * old_s;
}

}  // namespace

Acquisition Locator::prepare(bool knows_turn, std::span<const Observation> trusted,
                             std::span<const Observation> fresh, const SparseMap& map,
                             const Scale& scale) {
  const LevelRange levels = {scale.levels().finest, SparseMap::kLevels - 1};
  const double voxel_m = SparseMap::voxel_size_m(levels.finest);
  return {trusted_.build_grids(map, levels, trusted), fresh, voxel_m,
          knows_turn ? kMeasuredTurnSigmaRad : kGuessedTurnSigmaRad, 4 * voxel_m};
}

void Locator::locate_start(Window& window, int first_new, const SparseMap& map,
                           const Scale& scale) {
  const std::span<const Observation> all = window.observations(0, window.size());
  const std::size_t split = window.observations(0, first_new).size();
  if (split == 0 || split == all.size()) return;
  const double anchor_s = mean_time_s(window, window.moments().first(split));
  const double fresh_s = mean_time_s(window, window.moments().subspan(split));

  // A slow scanner's first look is itself bent by the wrong velocity, so each guess straightens
  // both looks before it compares them.
  std::array<std::vector<Observation>, 2> looks;
  const auto straightened = [&](const Vector3& shift_m) {
    for (auto& look : looks) look.clear();
    for (std::size_t i = 0; i < all.size(); i += 1 + split / kStartSampleSize) {
      const double share = (time_of(window, window.moments()[i]) - anchor_s) / (fresh_s - anchor_s);
      looks[i < split ? 0 : 1].emplace_back(all[i]).position += share * shift_m;
    }
    return prepare(window.has_imu(), looks[0], looks[1], map, scale);
  };
  const auto attempt = [&](Placement placement) -> Candidate {
    for (int round = 0; round < 2; ++round) {
      const Placement found = straightened(placement.shift_m).refine({placement.turn_rad});
      placement = {found.turn_rad, placement.shift_m + found.shift_m};
    }
    return {placement, straightened(placement.shift_m).fit({placement.turn_rad})};
  };

  const double step_m = kShiftStepInVoxels * SparseMap::voxel_size_m(scale.levels().finest);
  const double reach_m = kMaxRangesPerS * scale.range_m() * (fresh_s - anchor_s);
  const int rings = std::clamp(static_cast<int>(reach_m / step_m), 1, kMaxStartRings);
  Candidate best = attempt({});
  for (const Placement& guess : guesses_round(window, window.has_imu(), step_m, rings)) {
    const Candidate other = attempt(guess);
    if (other.fit.grip > kBetterFit * best.fit.grip) best = other;
  }
  apply(window, best.placement, 0, anchor_s, fresh_s);
  usual_fit_ = best.fit.on_surface;
  usual_grip_ = best.fit.grip;
}

Loss Locator::locate(Window& window, int first_new, const SparseMap& map, const Scale& scale) {
  const std::span<const Observation> trusted = window.observations(0, first_new);
  const std::span<const Observation> fresh = window.observations(first_new, window.size());
  if (fresh.empty()) return Loss::kNone;
  const double reach_m = plausible_shift_m(window, first_new);
  const bool is_instant = window.interval(window.size() - 1).slice.is_instant;
  // Keyframes pause while the rig stands still, which is no blackout.
  if (window.has_imu() && !is_instant && reach_m > std::max(kMinRoomM, scale.range_m())) {
    return Loss::kBlackout;
  }
  const bool knows_turn = window.is_measured_from(first_new);
  Acquisition acquisition = prepare(knows_turn, trusted, fresh, map, scale);
  const auto attempt = [&](const Placement& guess) -> Candidate {
    const Placement found = acquisition.refine(guess);
    return {found, acquisition.fit(found)};
  };

  Candidate best = attempt({});
  if (best.fit.on_surface < kPoorFit * usual_fit_) {
    const double step_m = kShiftStepInVoxels * SparseMap::voxel_size_m(scale.levels().finest);
    std::vector<Placement> guesses = guesses_round(window, knows_turn, step_m, knows_turn ? 2 : 1);
    // The rig may have stood still.
    const Knot::Correction back =
        window.knot(first_new).correction_from(window.knot(window.size()));
    guesses.push_back({back.segment<3>(Knot::kRotation) * (knows_turn ? 0 : 1),
                       back.segment<3>(Knot::kPosition)});
    for (const Placement& guess : guesses) {
      if (guess.shift_m.norm() > reach_m) continue;
      const Candidate other = attempt(guess);
      if (other.fit.grip > kBetterFit * best.fit.grip && other.placement.shift_m.norm() < reach_m) {
        best = other;
      }
    }
  }
  // With nothing to predict from, the rig may be anywhere after a pause, and ground fits anywhere.
  if (!knows_turn && is_after_pause(window, first_new) &&
      best.fit.grip < kGripAfterPause * usual_grip_) {
    return Loss::kBlackout;
  }
  usual_fit_ = std::lerp(usual_fit_, best.fit.on_surface, kUsualFitGain);
  usual_grip_ = std::lerp(usual_grip_, best.fit.grip, kUsualFitGain);
  if (is_instant && !knows_turn &&
      best.fit.off_surface > std::max(kMinOverlap, best.fit.on_surface)) {
    return Loss::kMisfit;
  }
  const bool is_convincing = best.fit.on_surface > std::max(kMinOverlap, 2 * best.fit.off_surface);
  if (is_convincing || !knows_turn) {
    apply(window, best.placement, first_new + 1, window.knot(first_new).time_s,
          mean_time_s(window, window.moments().subspan(trusted.size())));
  }
  return Loss::kNone;
}

}  // namespace lissom
