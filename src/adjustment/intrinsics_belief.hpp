#pragma once

#include "common/tape.hpp"
#include "estimation/lidar_intrinsics.hpp"

namespace lissom::adjustment {

using ImuScales = BlockVector<Block::kImuScales>;

/// What measurements say of some values x, in information form: the cost ½ xᵀ Λ x − ηᵀ x.
struct Evidence {
  Eigen::MatrixXd information;
  Eigen::VectorXd pull;

  explicit Evidence(Eigen::Index size = 0)
      : information(Eigen::MatrixXd::Zero(size, size)), pull(Eigen::VectorXd::Zero(size)) {}
  /// It grows to the other's size.
  Evidence& operator+=(const Evidence& other);
  void transfer(Tape& tape);
};

/// What is known of the intrinsics: those that were given, as a Gaussian prior of the width in
/// which sensors are sold, and all evidence since.
struct IntrinsicsBelief {
  /// The scanner's shared values and then the IMU's scales, which are solved for with the poses.
  static constexpr int kShared = LidarIntrinsics::kSize + size_of(Block::kImuScales);

  IntrinsicsBelief() = default;
  explicit IntrinsicsBelief(const Intrinsics& start);

  /// The prior and the evidence together.
  [[nodiscard]] Evidence shared_posterior() const;
  /// The likeliest values.
  [[nodiscard]] LidarIntrinsics lidar() const;
  /// Those that deserve to be applied. Each kind of error is shrunk toward what was given, and all
  /// the way unless noise cannot explain it, so that a good sensor is left alone.
  [[nodiscard]] Intrinsics significant() const;
  void transfer(Tape& tape) { tape(shared, lasers, usual_intensity); }

  Intrinsics given;
  Evidence shared{kShared};
  Evidence lasers{LidarIntrinsics::kFirstLaser};  ///< On LidarIntrinsics::lasers().
  double usual_intensity = 0;
};

ImuScales imu_scales_of(const Intrinsics& listed);
/// In the order of IntrinsicsBelief::shared.
Eigen::VectorXd shared_values_of(const Intrinsics& listed);

}  // namespace lissom::adjustment
