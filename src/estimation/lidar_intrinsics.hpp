#pragma once

#include <array>
#include <span>

#include "estimation/state_blocks.hpp"
#include "geometry/lanes.hpp"
#include "sensors/intrinsics.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// The errors of a scanner's own calibration, as what must be added to its returns. All are small,
/// and the model is linear in them.
///
/// The shared values first. A beam along d is deflected by the vector spherical harmonics of degree
/// 1 and 2 (Barrera et al. 1985, as described in Wikipedia, "Vector spherical harmonics"),
///
///     (I − d dᵀ)(a + S d) + d × T d        S, T symmetric and traceless,
///
/// which hold a cone, a gain of the elevation and an oval encoder, and by an eccentric encoder.
/// Rotations are left to the extrinsics. A surface met at the angle θ seems s (1 − cos θ) nearer,
/// which fits Laconte et al., "Lidar Measurement Bias Estimation via Return Waveform Modelling",
/// ICRA 2019.
///
/// The lasers' values are a range for the echo's brightness, and then each laser's range, elevation
/// and azimuth, as in Glennie and Lichti, "Static Calibration and Analysis of the Velodyne HDL-64E
/// S2 for High Accuracy Mobile Scanning", 2010.
class LidarIntrinsics {
 public:
  /// Where a, S, T, the encoder's terms and s begin among the shared values.
  static constexpr int kCone = 0, kStretch = 3, kTwist = 8, kEncoder = 13, kSlant = 15;
  static constexpr int kSize = size_of(Block::kLidarIntrinsics);
  using Values = BlockVector<Block::kLidarIntrinsics>;
  static constexpr int kBrightness = 0, kFirstLaser = 1, kPerLaser = 3;

  LidarIntrinsics() : LidarIntrinsics(Values::Zero()) {}
  explicit LidarIntrinsics(const Values& shared,
                           Eigen::VectorXd lasers = Eigen::VectorXd::Zero(kFirstLaser),
                           double usual_intensity = 0);
  explicit LidarIntrinsics(const Intrinsics& listed);
  /// Sets those of the lists that are a scanner's geometry.
  void list_in(Intrinsics& listed) const;

  [[nodiscard]] const Values& values() const { return values_; }
  [[nodiscard]] const Eigen::VectorXd& lasers() const { return lasers_; }
  [[nodiscard]] double usual_intensity() const { return usual_intensity_; }
  [[nodiscard]] double slant_m() const { return values_[kSlant]; }

  [[nodiscard]] bool moves_returns() const {
    return !values_.head<kSlant>().isZero(0) || !lasers_.isZero(0);
  }
  /// Both apply all but the slant's part, which needs the surface.
  void correct(std::span<LidarReturn> returns) const;
  [[nodiscard]] Vector3f corrected(const LidarReturn& echo) const;
  /// What the slant's part adds to the distance of a point from a plane that faces it.
  [[nodiscard]] double slant_correction_m(const Vector3& beam, const Vector3& normal) const {
    return slant_m() * by_slant(beam, normal);
  }

  // Of that distance. Both vectors are in the LiDAR's axes.
  static Values jacobian(const Vector3& beam, const Vector3& normal);
  static Vector3 jacobian_by_laser(const Vector3& beam, const Vector3& normal);
  /// How much of the brightness's range an echo gets: from −1 to 1.
  template <typename Real>
  [[nodiscard]] Real brightness_of(Real intensity) const {
    return usual_intensity_ > 0 ? clamped<Real>(intensity * (1 / usual_intensity_) - 1, -1, 1)
                                : Real{};
  }

 private:
  static double by_slant(const Vector3& beam, const Vector3& normal) {
    return std::abs(normal.dot(beam)) / beam.norm() - 1;
  }
  template <typename Real>
  [[nodiscard]] Xyz<Real> corrected(const Xyz<Real>& point, const Xyz<Real>& of_laser,
                                    Real intensity) const;

  Values values_;
  Eigen::VectorXd lasers_;
  float usual_intensity_ = 0;
  // The same, as the hot loop wants them.
  Eigen::Matrix<float, kSize, 1> narrow_;
  Eigen::Matrix3f stretch_;
  Eigen::Matrix3f twist_;
  float brightness_m_ = 0;
  std::array<Float3, UINT8_MAX + 1> by_laser_{};
};

}  // namespace lissom
