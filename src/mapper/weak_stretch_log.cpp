#include "mapper/weak_stretch_log.hpp"

namespace lissom {
namespace {

/// Stretches whose directions differ by more than 45° are told apart.
constexpr double kSameDirectionCosine = 0.7;
constexpr double kNotableChance = 0.03;

void extend(std::vector<WeakStretchLog::Stretch>& stretches, const Slice& slice,
            const Vector3& direction, double max_pause_s) {
  if (!stretches.empty()) {
    WeakStretchLog::Stretch& last = stretches.back();
    const double along = last.direction.dot(direction);
    if (slice.begin_s - last.end_s <= max_pause_s &&
        std::abs(along) >= kSameDirectionCosine * last.direction.norm()) {
      last.end_s = slice.end_s;
      last.direction += along < 0 ? Vector3(-direction) : direction;
      return;
    }
    if (last.end_s - last.begin_s < WeakStretchLog::kMinStretchS) stretches.pop_back();
  }
  stretches.push_back({slice.begin_s, slice.end_s, direction});
}

}  // namespace

void WeakStretchLog::add(const MarginalisedInterval& marginalised) {
  const Slice& slice = marginalised.interval.slice;
  const WindowDiagnostics& diagnostics = marginalised.diagnostics;
  if (!first_s) first_s = slice.is_instant ? slice.end_s : slice.begin_s;
  if (marginalised.contradiction) contradictions.push_back(*marginalised.contradiction);
  if (marginalised.chance_of_jump() > kNotableChance) {
    if (poor_fits.empty() || poor_fits.back().end_s < slice.begin_s)
      poor_fits.push_back({slice.begin_s});
    poor_fits.back().end_s = slice.begin_s + kMinStretchS;  // It was still in the window.
    poor_fits.back().sigma_m =
        std::max(poor_fits.back().sigma_m, marginalised.chance_of_jump() * diagnostics.range_m);
  }
  const bool has_imu_dropout = marginalised.interval.motion.imu_noise.has_dropout;
  if (has_imu_dropout) extend(imu_dropouts, slice, Vector3::Zero(), 0);
  if (diagnostics.is_slow_scanner && (has_imu_dropout || !diagnostics.used_imu)) {
    extend(unaided_slow_scanner, slice, Vector3::Zero(), kMinStretchS);
  }
  if (slice.returns.empty()) {
    if (!slice.is_instant && !marginalised.ride_covariance_m2)
      extend(lidar_dropouts, slice, Vector3::Zero(), 0);
    return;
  }
  const std::vector<Vector3>& translation = diagnostics.degeneracy.translation;
  const std::vector<Vector3>& rotation = diagnostics.degeneracy.rotation;
  is_planar = marginalised.interval.is_planar;
  const Vector3 step_m =
      marginalised.end.map_from_lidar.translation - marginalised.begin.map_from_lidar.translation;
  const auto note = [&](std::vector<Stretch>& stretches, const Vector3& direction,
                        double variance_m2) {
    extend(stretches, slice, direction, kMinStretchS);
    stretches.back().moved_m += step_m;
    stretches.back().sigma_m = std::max(stretches.back().sigma_m, std::sqrt(variance_m2));
  };
  const Vector6 variances = diagnostics.covariance.diagonal();
  if (!translation.empty()) note(degenerate_translation, translation[0], variances.tail<3>().sum());
  if (!translation.empty() && diagnostics.wheel_error_share) {
    Stretch& stretch = degenerate_translation.back();
    stretch.is_on_wheels = true;
    stretch.sigma_m =
        std::max(stretch.sigma_m, *diagnostics.wheel_error_share * stretch.moved_m.norm());
  }
  if (!rotation.empty()) {
    note(degenerate_rotation, rotation[0],
         variances.head<3>().sum() * diagnostics.range_m * diagnostics.range_m);
  }
}

}  // namespace lissom
