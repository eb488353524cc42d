#include "tracking/motion_alignment.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <vector>

#include "geometry/rotation.hpp"
#include "tracking/slicer.hpp"

namespace lissom {
namespace {

/// Rates and accelerations are taken over this time, which the LiDAR resolves well.
constexpr double kBaselineS = 0.2;
/// Time offsets are tried 5 ms apart, under a prior of this standard deviation.
constexpr int kTimeOffsetSteps = 52;
constexpr double kUsualTimeOffsetS = 0.05;
/// Clocks that differ by more are related by the arrival times, when a recording is read.
constexpr double kFarthestTimeOffsetS = 0.7;
constexpr int kFarTimeOffsetSteps = 140;
/// A gait repeats itself, so a far time offset must leave this many times less unexplained.
constexpr double kFarTimeOffsetGain = 4;
/// What remains between the two sensors when all is right.
constexpr double kRateSigmaRadS = 0.03;
constexpr double kRateWeight = 1 / (kRateSigmaRadS * kRateSigmaRadS);
constexpr double kAccelerationSigmaMS2 = 0.5;
/// More unexplained motion than this share, in squares, means that the LiDAR's track is wrong.
constexpr double kMaxUnexplained = 0.1;
/// Fewer cannot tell three angles and a time offset from noise.
constexpr std::size_t kMinTriples = 6;
/// The window's solver refines smaller errors of given extrinsics by itself.
constexpr double kMaxGivenErrorRad = radians(5);
/// And given extrinsics that fit nearly as well are confirmed, as the motion cannot tell.
constexpr double kMaxGivenCostRatio = 2;
/// Mirrored readings are rare, so they must leave this many times less unexplained.
constexpr double kMirroredGain = 3;

/// Three knots, a baseline apart.
struct KnotTriple {
  const Knot* first;
  const Knot* middle;
  const Knot* last;
};

std::vector<KnotTriple> triples_of(std::span<const Knot> knots) {
  const auto later = [&](auto knot) {
    return std::ranges::lower_bound(knot, knots.end(), knot->time_s + 0.9 * kBaselineS, {},
                                    &Knot::time_s);
  };
  std::vector<KnotTriple> triples;
  for (auto first = knots.begin(); first != knots.end(); ++first) {
    const auto middle = later(first);
    if (middle == knots.end() || later(middle) == knots.end()) break;
    triples.push_back({&*first, &*middle, &*later(middle)});
  }
  return triples;
}

/// Sums over the angular velocities that the LiDAR (a) and the IMU (b) report.
struct RateSums {
  Matrix3 products = Matrix3::Zero();  // Σ b aᵀ
  double squares = 0;                  // Σ |a|² + |b|²

  RateSums(std::span<const KnotTriple> triples, const ImuLog& imu, double time_offset_s) {
    for (const auto& [first, middle, last] : triples) {
      const Vector3 a = log_rotation(first->map_from_lidar.rotation.conjugate() *
                                     middle->map_from_lidar.rotation) /
                        (middle->time_s - first->time_s);
      const Vector3 b =
          imu.mean(first->time_s + time_offset_s, middle->time_s + time_offset_s).gyro_rad_s;
      products += b * a.transpose();
      squares += a.squaredNorm() + b.squaredNorm();
    }
  }
  /// Σ |b − R a|².
  [[nodiscard]] double misfit(const Quaternion& imu_from_lidar) const {
    return squares - 2 * products.cwiseProduct(imu_from_lidar.toRotationMatrix()).sum();
  }
  /// Wahba's problem, by Davenport's q-method (as described in the AHRS manual): the misfit is a
  /// quadratic form of the quaternion.
  [[nodiscard]] Quaternion best_rotation() const {
    const Matrix3 twist = products - products.transpose();
    Eigen::Matrix4d form;
    form.topLeftCorner<3, 3>() =
        products + products.transpose() - products.trace() * Matrix3::Identity();
    form.row(3) << twist(2, 1), twist(0, 2), twist(1, 0), products.trace();
    form.col(3) = form.row(3).transpose().eval();
    return Quaternion(Eigen::SelfAdjointEigenSolver<Eigen::Matrix4d>(form).eigenvectors().col(3));
  }
};

MotionAlignment align_near(std::span<const KnotTriple> triples, const ImuLog& imu) {
  MotionAlignment best;
  double least = std::numeric_limits<double>::infinity();
  for (int step = 0; step <= kTimeOffsetSteps; ++step) {
    const double time_offset_s = kMaxUsualTimeOffsetS * (2.0 * step / kTimeOffsetSteps - 1);
    const RateSums rates(triples, imu, time_offset_s);
    const Quaternion rotation = rates.best_rotation();
    const double cost =
        kRateWeight * rates.misfit(rotation) + std::pow(time_offset_s / kUsualTimeOffsetS, 2);
    if (cost < least) {
      least = cost;
      best = {rotation, time_offset_s};
    }
  }
  return best;
}

/// Those for which the IMU has samples at this time offset.
std::vector<KnotTriple> covered(std::vector<KnotTriple> triples, const ImuLog& imu,
                                double time_offset_s) {
  std::erase_if(triples, [&](const KnotTriple& triple) {
    return triple.first->time_s + time_offset_s < imu.earliest_s() ||
           triple.middle->time_s + time_offset_s > imu.latest_s();
  });
  return triples;
}

/// For clocks that were set apart. Nothing unless such a time offset fits far better than `near`
/// does.
std::optional<MotionAlignment> align_far(const std::vector<KnotTriple>& triples, const ImuLog& imu,
                                         const MotionAlignment& near) {
  const RateSums near_rates(triples, imu, near.time_offset_s);
  const double near_misfit = near_rates.misfit(near.imu_from_lidar);
  if (kRateWeight * near_misfit < 3 * kFarTimeOffsetGain * static_cast<double>(triples.size()))
    return {};

  std::optional<MotionAlignment> best;
  double least =
      std::min(2 * near_misfit / near_rates.squares, kMaxUnexplained) / kFarTimeOffsetGain;
  for (int step = 0; step <= kFarTimeOffsetSteps; ++step) {
    const double time_offset_s = kFarthestTimeOffsetS * (2.0 * step / kFarTimeOffsetSteps - 1);
    const std::vector<KnotTriple> usable = covered(triples, imu, time_offset_s);
    if (std::abs(time_offset_s) <= kMaxUsualTimeOffsetS || usable.size() < kMinTriples) continue;
    const RateSums rates(usable, imu, time_offset_s);
    const Quaternion rotation = rates.best_rotation();
    if (const double unexplained = 2 * rates.misfit(rotation) / rates.squares;
        unexplained < least) {
      least = unexplained;
      best = {rotation, time_offset_s};
    }
  }
  return best;
}

/// The squares by which the accelerations differ from the specific forces, gravity being free.
double acceleration_misfit(std::span<const KnotTriple> triples, const ImuLog& imu,
                           double time_offset_s, const Quaternion& imu_from_lidar) {
  const auto velocity = [](const Knot& from, const Knot& to) -> Vector3 {
    return (to.map_from_lidar.translation - from.map_from_lidar.translation) /
           (to.time_s - from.time_s);
  };
  Vector3 sum = Vector3::Zero();
  double squares = 0;
  for (const auto& [first, middle, last] : triples) {
    const double half_s = (last->time_s - first->time_s) / 2;
    const double centre_s = middle->time_s + time_offset_s;
    const Vector3 force = imu.mean(centre_s - half_s / 2, centre_s + half_s / 2).accel_m_s2;
    const Vector3 gravity = (velocity(*middle, *last) - velocity(*first, *middle)) / half_s -
                            middle->map_from_lidar.rotation * (imu_from_lidar.conjugate() * force);
    sum += gravity;
    squares += gravity.squaredNorm();
  }
  return squares - sum.squaredNorm() / static_cast<double>(triples.size());
}

struct CostedAlignment {
  MotionAlignment alignment;
  double cost = 0;  ///< For each triple.
};

std::optional<CostedAlignment> align_as_read(std::vector<KnotTriple> triples, const ImuLog& imu,
                                             const std::optional<Pose>& given_imu_from_lidar) {
  MotionAlignment best = align_near(triples, imu);
  if (const auto far = align_far(triples, imu, best)) {
    best = *far;
    triples = covered(triples, imu, best.time_offset_s);
  }
  const RateSums rates(triples, imu, best.time_offset_s);
  if (!(rates.misfit(best.imu_from_lidar) < kMaxUnexplained * rates.squares / 2)) return {};

  // A car rotates about one axis only, and the angle about that axis shows in its accelerations.
  const auto cost_of = [&](const Quaternion& rotation) {
    return kRateWeight * rates.misfit(rotation) +
           acceleration_misfit(triples, imu, best.time_offset_s, rotation) /
               (kAccelerationSigmaMS2 * kAccelerationSigmaMS2);
  };
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  const Vector3 main_axis =
      axes.computeDirect(rates.products * rates.products.transpose()).eigenvectors().col(2);
  const Quaternion by_rates = best.imu_from_lidar;
  double least = cost_of(by_rates);
  for (int angle_deg = 2; angle_deg < 360; angle_deg += 2) {
    const Quaternion rotation = exp_rotation(radians(angle_deg) * main_axis) * by_rates;
    if (const double cost = cost_of(rotation); cost < least) {
      least = cost;
      best.imu_from_lidar = rotation;
    }
  }
  if (given_imu_from_lidar) {
    const Quaternion& given = given_imu_from_lidar->rotation;
    best.confirms_given =
        given.angularDistance(best.imu_from_lidar) < kMaxGivenErrorRad ||
        cost_of(given) < kMaxGivenCostRatio * least + static_cast<double>(triples.size());
  }
  return CostedAlignment{best, least / static_cast<double>(triples.size())};
}

}  // namespace

std::optional<MotionAlignment> align_motion(std::span<const Knot> knots, const ImuLog& imu,
                                            const std::optional<Pose>& given_imu_from_lidar) {
  const std::vector<KnotTriple> triples = triples_of(knots);
  if (triples.size() < kMinTriples) return {};
  std::optional<CostedAlignment> best = align_as_read(triples, imu, given_imu_from_lidar);
  // Noise alone costs up to about 1.
  double to_beat = best ? best->cost / kMirroredGain : HUGE_VAL;
  if (best && best->cost < 1) return best->alignment;
  for (const auto& [gyro_sign, accel_sign] : {std::pair(-1, -1), {1, -1}, {-1, 1}}) {
    ImuLog mirrored = imu;
    mirrored.mend({gyro_sign * Matrix3::Identity(), accel_sign * Matrix3::Identity()});
    std::optional<CostedAlignment> other = align_as_read(triples, mirrored, {});
    if (!other || other->cost >= to_beat) continue;
    other->alignment.gyro_sign = gyro_sign;
    other->alignment.accel_sign = accel_sign;
    to_beat = other->cost;
    best = other;
  }
  return best ? std::optional(best->alignment) : std::nullopt;
}

Vector3 rotational_excitation(const ImuLog& imu, double begin_s, double end_s) {
  Matrix3 energy = Matrix3::Zero();
  const auto steps = static_cast<int>((end_s - begin_s) / kBaselineS);
  for (int step = 0; step < steps; ++step) {
    const double time_s = end_s - step * kBaselineS;
    const Vector3 rate = imu.mean(time_s - kBaselineS, time_s).gyro_rad_s;
    energy += kBaselineS * rate * rate.transpose();
  }
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  return axes.computeDirect(energy, Eigen::EigenvaluesOnly).eigenvalues().reverse();
}

}  // namespace lissom
