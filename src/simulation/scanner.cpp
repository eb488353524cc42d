#include "simulation/scanner.hpp"

#include <algorithm>
#include <utility>

namespace lissom::simulation {
namespace {

constexpr double kRevolutionS = 0.1;
constexpr double kLinePeriodS = 0.025;
constexpr double kLineFieldDeg = 270;
/// Not a whole number of lines, so that a rig at rest does not scan the same lines again.
constexpr double kSpinPeriodS = 2.01;
constexpr float kBrightestIntensity = 100;
/// Standard deviations at a wear of 1.
constexpr double kRangeOffsetSigmaM = 0.008;
constexpr double kAimSigmaDeg = 0.05;
constexpr double kEncoderSigmaDeg = 0.04;
constexpr double kGainSigma = 0.1;
/// The near side of a slanted spot answers first, and a faint echo crosses the threshold late.
constexpr double kShortAt60DegreesM = 0.006;
constexpr double kLongWhenBlackM = 0.005;
/// At a step of up to a pulse's length, this share of the returns lands in between.
constexpr double kMixedShare = 0.25;
constexpr double kLeastStepM = 0.1;
constexpr double kPulseM = 1.2;

}  // namespace

Scanner::Scanner(const ScannerOptions& options, std::uint32_t seed, Disturbances disturbances)
    : options_(options),
      disturbances_(std::move(disturbances)),
      firing_period_s_(sweep_period_s() / options.firings),
      random_(seed, Random::Stream::kScanner),
      chances_(seed, Random::Stream::kChances) {
  if (options.kind == ScannerKind::kSpinningLine) {
    firing_period_s_ *= kLineFieldDeg / 360;  // The mirror faces the housing for the remainder.
    beams_.push_back({Vector3::UnitZ()});
  } else {
    for (int beam = 0; beam < options.beams; ++beam) {
      const double share = options.beams > 1 ? beam / (options.beams - 1.0) - 0.5 : 0;
      const double elevation = radians(share * options.vertical_field_deg);
      beams_.push_back({{std::cos(elevation), 0, std::sin(elevation)}});
    }
  }
  wear_out(seed);
}

void Scanner::wear_out(std::uint32_t seed) {
  Random random(seed, Random::Stream::kScannerWear);
  for (Beam& beam : beams_) {
    beam.aimed =
        exp_rotation(options_.wear * random.normal_vector(radians(kAimSigmaDeg))) * beam.told;
    beam.range_offset_m = options_.wear * random.normal(kRangeOffsetSigmaM);
  }
  encoder_error_rad_ = options_.wear * random.normal(radians(kEncoderSigmaDeg));
  encoder_phase_rad_ = random.uniform(0, 2 * std::numbers::pi);
  double mean_offset_m = 0;
  for (const Beam& beam : beams_)
    mean_offset_m += beam.range_offset_m / static_cast<double>(beams_.size());
  for (Beam& beam : beams_) {
    beam.range_offset_m -= mean_offset_m;  // Its maker has calibrated that.
    beam.gain = static_cast<float>(std::exp(options_.wear * random.normal(kGainSigma)));
  }
}

double Scanner::range_error_m(const Scene& scene, const Ray& ray, const Scene::Hit& hit,
                              Beam& beam) {
  constexpr double kProbeM = 1e-3;
  constexpr double kFlattestCosine = 0.06;
  if (options_.wear == 0) return 0;
  const double cosine = std::clamp(
      scene.signed_distance_m(ray.origin + (hit.range_m - kProbeM) * ray.direction) / kProbeM,
      kFlattestCosine, 1.0);
  const double step_m = std::exchange(beam.last_range_m, hit.range_m) - hit.range_m;
  const bool is_mixed = std::abs(step_m) > kLeastStepM * (1 + hit.range_m / 10) / cosine &&
                        std::abs(step_m) < kPulseM &&
                        chances_.uniform(0, 1) < kMixedShare * options_.wear;
  return options_.wear * (kShortAt60DegreesM * (1 - 1 / cosine) +
                          kLongWhenBlackM * (1 - 2 * hit.reflectivity)) +
         (is_mixed ? chances_.uniform(0, 1) * step_m : 0);
}

double Scanner::sweep_period_s() const {
  return options_.kind == ScannerKind::kMultiBeam ? kRevolutionS : kLinePeriodS;
}

std::vector<LidarReturn> Scanner::scan(const Scene& scene, double start_s,
                                       const std::function<Pose(double)>& world_from_lidar) {
  std::vector<LidarReturn> returns;
  returns.reserve(beams_.size() * options_.firings);
  const Pose start = world_from_lidar(start_s);
  for (int firing = 0; firing < options_.firings; ++firing) {
    const double offset_s = firing * firing_period_s_;
    const Pose pose =
        options_.times == SweepTimes::kInstant ? start : world_from_lidar(start_s + offset_s);
    const Pose told_from_lidar =
        options_.times == SweepTimes::kDeskewed ? start.inverse() * pose : Pose();
    const Quaternion head = lidar_from_head(start_s, offset_s);
    const double turn_rad = 2 * std::numbers::pi * firing / options_.firings;
    const Quaternion world_from_head =
        pose.rotation *
        exp_rotation({0, 0, encoder_error_rad_ * std::sin(turn_rad + encoder_phase_rad_)}) * head;
    for (Beam& beam : beams_) {
      const Ray ray{start_s + offset_s, pose.translation, world_from_head * beam.aimed};
      const std::optional<Scene::Hit> in_world =
          scene.cast(ray.origin, ray.direction, options_.max_range_m);
      const std::optional<Scene::Hit> other =
          disturbed(disturbances_, scene, ray, in_world, chances_);
      const std::optional<Scene::Hit>& hit = other ? other : in_world;
      if (!hit || hit->range_m > options_.max_range_m) continue;
      const double range_m = hit->range_m + beam.range_offset_m +
                             random_.normal(options_.range_noise_m) +
                             (other ? 0 : range_error_m(scene, ray, *hit, beam));
      const Vector3 point = range_m * (head * beam.told);
      const Vector3 warp = options_.warp_rad_m * point.x() * Vector3::UnitZ().cross(point);
      returns.push_back({(told_from_lidar * Vector3(point + warp)).cast<float>(),
                         static_cast<float>(offset_s),
                         kBrightestIntensity * beam.gain * hit->reflectivity});
    }
  }
  return returns;
}

Quaternion Scanner::lidar_from_head(double start_s, double offset_s) const {
  const double angle_deg = 360 * offset_s / sweep_period_s();
  if (options_.kind == ScannerKind::kMultiBeam) {
    const double share = options_.horizontal_field_deg / 360;
    return exp_rotation({0, 0, radians(share < 1 ? share * (angle_deg - 180) : angle_deg)});
  }
  return exp_rotation({0, 0, radians(360 * (start_s + offset_s) / kSpinPeriodS)}) *
         exp_rotation({0, radians(angle_deg - kLineFieldDeg / 2), 0});
}

}  // namespace lissom::simulation
