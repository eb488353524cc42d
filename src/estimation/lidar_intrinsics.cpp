#include "estimation/lidar_intrinsics.hpp"

#include <algorithm>
#include <utility>

#include "geometry/vectorised.hpp"
#include "geometry/wide_lanes.hpp"

namespace lissom {
namespace {

using Traceless = Eigen::Matrix<double, 5, 1>;

Eigen::Matrix3f as_matrix(const Traceless& v) {
  Matrix3 matrix;
  matrix << v[0] - v[1] / 2, v[2], v[3], v[2], -v[0] - v[1] / 2, v[4], v[3], v[4], v[1];
  return matrix.cast<float>();
}

/// The gradient of aᵀ as_matrix(v) b.
Traceless by_entries(const Vector3& a, const Vector3& b) {
  const Vector3 products = a.cwiseProduct(b);
  return {products.x() - products.y(), products.z() - (products.x() + products.y()) / 2,
          a.x() * b.y() + a.y() * b.x(), a.x() * b.z() + a.z() * b.x(),
          a.y() * b.z() + a.z() * b.y()};
}

/// Keeps a beam along the axis finite.
constexpr float kLeastLevelM2 = 1e-6F;

template <typename Real>
Xyz<Real> times(const Eigen::Matrix3f& matrix, const Xyz<Real>& v) {
  const auto row = [&](int i) {
    return matrix(i, 0) * v.x + matrix(i, 1) * v.y + matrix(i, 2) * v.z;
  };
  return {row(0), row(1), row(2)};
}

double entry_of(const std::vector<double>& list, Eigen::Index index) {
  return index < std::ssize(list) ? list[index] : 0;
}

LidarIntrinsics::Values shared_values_of(const Intrinsics& listed) {
  LidarIntrinsics::Values values;
  for (int i = 0; i < LidarIntrinsics::kEncoder; ++i)
    values[i] = entry_of(listed.beam_field_rad, i);
  values.tail<3>() << entry_of(listed.encoder_rad, 0), entry_of(listed.encoder_rad, 1),
      listed.slant_m;
  return values;
}

Eigen::VectorXd laser_values_of(const Intrinsics& listed) {
  const Eigen::Index lasers = std::min<Eigen::Index>(
      UINT8_MAX, std::max({std::ssize(listed.laser_range_m), std::ssize(listed.laser_elevation_rad),
                           std::ssize(listed.laser_azimuth_rad)}));
  Eigen::VectorXd values(LidarIntrinsics::kFirstLaser + LidarIntrinsics::kPerLaser * lasers);
  values[LidarIntrinsics::kBrightness] = listed.brightness_m;
  for (Eigen::Index i = 0; i < lasers; ++i) {
    values.segment<3>(LidarIntrinsics::kFirstLaser + LidarIntrinsics::kPerLaser * i)
        << entry_of(listed.laser_range_m, i),
        entry_of(listed.laser_elevation_rad, i), entry_of(listed.laser_azimuth_rad, i);
  }
  return values;
}

}  // namespace

LidarIntrinsics::LidarIntrinsics(const Values& shared, Eigen::VectorXd lasers,
                                 double usual_intensity)
    : values_(shared),
      lasers_(std::move(lasers)),
      usual_intensity_(static_cast<float>(usual_intensity)),
      narrow_(shared.cast<float>()),
      stretch_(as_matrix(shared.segment<5>(kStretch))),
      twist_(as_matrix(shared.segment<5>(kTwist))),
      brightness_m_(static_cast<float>(lasers_[kBrightness])) {
  for (Eigen::Index i = kFirstLaser; i < lasers_.size(); i += kPerLaser) {
    by_laser_[i / kPerLaser] = as_float3(lasers_.segment<3>(i).cast<float>());
  }
}

LidarIntrinsics::LidarIntrinsics(const Intrinsics& listed)
    : LidarIntrinsics(shared_values_of(listed), laser_values_of(listed), listed.usual_intensity) {}

void LidarIntrinsics::list_in(Intrinsics& listed) const {
  const auto list = [](const auto& values) {
    return values.isZero(0) ? std::vector<double>()
                            : std::vector<double>(values.begin(), values.end());
  };
  const auto of_lasers = [&](int part) {
    return list(Eigen::VectorXd(
        Eigen::MatrixXd::Map(lasers_.data() + kFirstLaser, kPerLaser, lasers_.size() / kPerLaser)
            .row(part)));
  };
  listed.laser_range_m = of_lasers(0);
  listed.laser_elevation_rad = of_lasers(1);
  listed.laser_azimuth_rad = of_lasers(2);
  listed.beam_field_rad = list(values_.head<kEncoder>());
  listed.encoder_rad = list(values_.segment<2>(kEncoder));
  listed.slant_m = slant_m();
  listed.brightness_m = lasers_[kBrightness];
  listed.usual_intensity = listed.brightness_m == 0 ? 0 : usual_intensity_;
}

template <typename Real>
Xyz<Real> LidarIntrinsics::corrected(const Xyz<Real>& point, const Xyz<Real>& of_laser,
                                     Real intensity) const {
  const Real level_m2 = squared(point.x) + squared(point.y) + kLeastLevelM2;
  const Real range_m = root(level_m2 + squared(point.z));
  const Real level_m = root(level_m2);
  const Real per_both = 1 / (range_m * level_m);
  const Real per_level = range_m * per_both;
  const Xyz<Real> along = (level_m * per_both) * point;

  Xyz<Real> deflection = times(stretch_, along);
  deflection += {Real{} + narrow_[kCone], Real{} + narrow_[kCone + 1], Real{} + narrow_[kCone + 2]};
  const Xyz<Real> twist = times(twist_, along);
  const Real farther_m =
      of_laser.x + brightness_m_ * brightness_of(intensity) - dot(deflection, point);
  const Real inward = of_laser.y * point.z * per_level;
  const Real turn_rad = of_laser.z - twist.z +
                        (narrow_[kEncoder] * point.x + narrow_[kEncoder + 1] * point.y) * per_level;
  return point + range_m * deflection + farther_m * along +
         Xyz<Real>{-inward * point.x - turn_rad * point.y - point.z * twist.y,
                   -inward * point.y + turn_rad * point.x + point.z * twist.x,
                   of_laser.y * level_m + point.x * twist.y - point.y * twist.x};
}

Vector3f LidarIntrinsics::corrected(const LidarReturn& echo) const {
  return as_eigen(corrected(as_float3(echo.position), by_laser_[echo.laser], echo.intensity));
}

void LidarIntrinsics::correct(std::span<LidarReturn> returns) const {
  if (!moves_returns()) return;
  vectorised([&] {
    std::size_t first = 0;
    for (; first + kWideLanes <= returns.size(); first += kWideLanes) {
      LidarReturn* const some = &returns[first];
      const auto [x, y, z, offset_s] =
          transposed([&](int lane) { return floats_at(&some[lane].position); });
      const auto of_laser =
          transposed([&](int lane) { return as_lanes(by_laser_[some[lane].laser]); });
      Wide intensity{};
      for (int lane = 0; lane < kWideLanes; ++lane) intensity[lane] = some[lane].intensity;
      const Wide3 points =
          corrected<Wide>({x, y, z}, {of_laser[0], of_laser[1], of_laser[2]}, intensity);
      for (int lane = 0; lane < kWideLanes; ++lane)
        some[lane].position = as_eigen(lane_of(points, lane));
    }
    for (LidarReturn& echo : returns.subspan(first)) echo.position = corrected(echo);
  });
}

Vector3 LidarIntrinsics::jacobian_by_laser(const Vector3& beam, const Vector3& normal) {
  const double level_m = std::sqrt(beam.head<2>().squaredNorm() + kLeastLevelM2);
  return {normal.dot(beam) / beam.norm(),
          normal.z() * level_m - beam.z() * normal.head<2>().dot(beam.head<2>()) / level_m,
          normal.y() * beam.x() - normal.x() * beam.y()};
}

LidarIntrinsics::Values LidarIntrinsics::jacobian(const Vector3& beam, const Vector3& normal) {
  const double range_m = beam.norm();
  const Vector3 along = beam * (1 / range_m);
  const double cosine = normal.dot(along);
  const Vector3 across = range_m * normal - cosine * beam;
  const Vector3 turning = normal.cross(beam);
  Values by_values;
  by_values.segment<3>(kCone) = across;
  by_values.segment<5>(kStretch) = by_entries(across, along);
  by_values.segment<5>(kTwist) = by_entries(turning, along);
  by_values.segment<2>(kEncoder) =
      -turning.z() / std::sqrt(beam.head<2>().squaredNorm() + kLeastLevelM2) * beam.head<2>();
  by_values[kSlant] = std::abs(cosine) - 1;
  return by_values;
}

}  // namespace lissom
