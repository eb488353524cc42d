#include "adjustment/intrinsics_belief.hpp"

#include <algorithm>
#include <vector>

#include "estimation/linear_solver.hpp"

namespace lissom::adjustment {
namespace {

/// How far off sensors are as they are sold, by their data sheets and by calibration papers.
constexpr double kFieldSigmaRad = 3e-4;
constexpr double kEncoderSigmaRad = 7e-4;
/// The terms that are the same all round the axis also stand for the trend of the lasers' own
/// errors.
constexpr double kAxialSigmaRad = 1.5e-3;
constexpr std::array kAxialTerms{LidarIntrinsics::kCone + 2, LidarIntrinsics::kStretch + 1,
                                 LidarIntrinsics::kTwist + 1};
constexpr double kSlantSigmaM = 0.01;
constexpr double kImuScaleSigma = 0.005;
constexpr double kImuCrossAxisSigma = 0.002;
constexpr double kLaserRangeSigmaM = 0.01;
constexpr double kLaserAimSigmaRad = 1e-3;
constexpr double kBrightnessSigmaM = 0.005;
/// A range offset of all lasers cannot be told from a slant's error with every surface moved by as
/// much. Makers calibrate that offset, so it is held.
constexpr double kMeanRangeSigmaM = 1e-4;

/// An error counts once it stands out this many times as far as noise would, in squares.
constexpr double kSignificance = 3;
/// With few values, noise is often several times its mean.
constexpr double kLuckySquares = 9;

using Indices = std::vector<int>;

Indices indices_from(int first, Eigen::Index end, int stride = 1) {
  Indices indices;
  for (int i = first; i < end; i += stride) indices.push_back(i);
  return indices;
}

/// A Gaussian prior, and evidence on the same values.
class Posterior {
 public:
  Posterior(const Eigen::VectorXd& centre, const Eigen::MatrixXd& prior, const Evidence& evidence)
      : centre_(centre), evidence_(centre.size()) {
    evidence_ += evidence;
    solver_.factorise(prior + evidence_.information);
    mean = centre + solver_.solve(evidence_.pull - evidence_.information.lazyProduct(centre));
  }

  /// By the positive-part estimator of James and Stein (1961), group by group.
  void shrink(const std::vector<Indices>& groups) {
    for (const Indices& group : groups) {
      if (group.empty()) continue;
      const auto size = static_cast<Eigen::Index>(group.size());
      Eigen::MatrixXd units = Eigen::MatrixXd::Zero(mean.size(), size);
      Eigen::VectorXd change(size);
      for (int i = 0; i < size; ++i) {
        units(group[i], i) = 1;
        change[i] = mean[group[i]] - centre_[group[i]];
      }
      const Eigen::MatrixXd columns = solver_.solve(units);
      LinearSolver marginal;
      marginal.factorise(units.transpose() * columns);
      // If the centre were right, the change would have the covariance P Λ P.
      const double by_noise =
          marginal.solve(columns.transpose() * (evidence_.information * columns)).trace();
      const double found = change.dot(marginal.solve(change).col(0));
      const double kept =
          found > 0 ? std::max(0.0, 1 - (kSignificance * by_noise + kLuckySquares) / found) : 0;
      for (int i = 0; i < size; ++i) mean[group[i]] = centre_[group[i]] + kept * change[i];
    }
  }

  Eigen::VectorXd mean;

 private:
  Eigen::VectorXd centre_;
  Evidence evidence_;
  LinearSolver solver_;
};

Eigen::MatrixXd shared_prior() {
  Eigen::VectorXd sigmas = Eigen::VectorXd::Constant(IntrinsicsBelief::kShared, kImuCrossAxisSigma);
  sigmas.head<LidarIntrinsics::kEncoder>().setConstant(kFieldSigmaRad);
  for (const int term : kAxialTerms) sigmas[term] = kAxialSigmaRad;
  sigmas.segment<2>(LidarIntrinsics::kEncoder).setConstant(kEncoderSigmaRad);
  sigmas[LidarIntrinsics::kSlant] = kSlantSigmaM;
  for (const int entry : {0, 4, 8, 9, 13, 17})
    sigmas[LidarIntrinsics::kSize + entry] = kImuScaleSigma;
  return sigmas.array().square().inverse().matrix().asDiagonal();
}

Posterior laser_posterior(const IntrinsicsBelief& belief) {
  const Eigen::VectorXd given = LidarIntrinsics(belief.given).lasers();
  const Eigen::Index size = std::max(given.size(), belief.lasers.pull.size());
  Eigen::VectorXd centre = Eigen::VectorXd::Zero(size);
  centre.head(given.size()) = given;
  Eigen::VectorXd sigmas = Eigen::VectorXd::Constant(size, kLaserAimSigmaRad);
  sigmas[LidarIntrinsics::kBrightness] = kBrightnessSigmaM;
  Eigen::VectorXd seen = Eigen::VectorXd::Zero(size);
  for (const int i : indices_from(LidarIntrinsics::kFirstLaser, size, LidarIntrinsics::kPerLaser)) {
    sigmas[i] = kLaserRangeSigmaM;
    seen[i] = i < belief.lasers.pull.size() && belief.lasers.information(i, i) > 0 ? 1 : 0;
  }
  seen /= std::max(1.0, seen.sum()) * kMeanRangeSigmaM;
  Eigen::MatrixXd prior = seen.lazyProduct(seen.transpose());
  prior.diagonal() += sigmas.array().square().inverse().matrix();
  return {centre, prior, belief.lasers};
}

}  // namespace

Evidence& Evidence::operator+=(const Evidence& other) {
  const Eigen::Index size = other.pull.size();
  if (size > pull.size()) {
    information.conservativeResizeLike(Eigen::MatrixXd::Zero(size, size));
    pull.conservativeResizeLike(Eigen::VectorXd::Zero(size));
  }
  information.topLeftCorner(size, size) += other.information;
  pull.head(size) += other.pull;
  return *this;
}

void Evidence::transfer(Tape& tape) {
  Eigen::Index size = pull.size();
  tape(size);
  if (tape.is_read()) *this = Evidence(size);
  for (double& value : information.reshaped()) tape(value);
  for (double& value : pull) tape(value);
}

ImuScales imu_scales_of(const Intrinsics& listed) {
  ImuScales scales = ImuScales::Zero();
  if (listed.gyro_scale.size() == 9) std::ranges::copy(listed.gyro_scale, scales.begin());
  if (listed.accel_scale.size() == 9) std::ranges::copy(listed.accel_scale, scales.begin() + 9);
  return scales;
}

Eigen::VectorXd shared_values_of(const Intrinsics& listed) {
  Eigen::VectorXd values(IntrinsicsBelief::kShared);
  values << LidarIntrinsics(listed).values(), imu_scales_of(listed);
  return values;
}

IntrinsicsBelief::IntrinsicsBelief(const Intrinsics& start)
    : given(start), usual_intensity(start.usual_intensity) {}

Evidence IntrinsicsBelief::shared_posterior() const {
  Evidence all = shared;
  all.information += shared_prior();
  all.pull += shared_prior().lazyProduct(shared_values_of(given));
  return all;
}

LidarIntrinsics IntrinsicsBelief::lidar() const {
  const Posterior of_shared(shared_values_of(given), shared_prior(), shared);
  return LidarIntrinsics(of_shared.mean.head<LidarIntrinsics::kSize>(), laser_posterior(*this).mean,
                         usual_intensity);
}

Intrinsics IntrinsicsBelief::significant() const {
  constexpr int kGyro = LidarIntrinsics::kSize;
  constexpr int kAccel = kGyro + 9;
  Posterior of_shared(shared_values_of(given), shared_prior(), shared);
  of_shared.shrink({indices_from(0, LidarIntrinsics::kSlant),
                    {LidarIntrinsics::kSlant},
                    indices_from(kGyro, kAccel),
                    indices_from(kAccel, kShared)});
  Posterior of_lasers = laser_posterior(*this);
  const auto of_each_laser = [&](int part) {
    return indices_from(LidarIntrinsics::kFirstLaser + part, of_lasers.mean.size(),
                        LidarIntrinsics::kPerLaser);
  };
  of_lasers.shrink(
      {{LidarIntrinsics::kBrightness}, of_each_laser(0), of_each_laser(1), of_each_laser(2)});

  Intrinsics listed = given;
  LidarIntrinsics(of_shared.mean.head<kGyro>(), of_lasers.mean, usual_intensity).list_in(listed);
  for (const auto& [list, first] :
       {std::pair{&listed.gyro_scale, kGyro}, {&listed.accel_scale, kAccel}}) {
    const auto values = of_shared.mean.segment<9>(first);
    if (!values.isZero(0)) list->assign(values.begin(), values.end());
  }
  return listed;
}

}  // namespace lissom::adjustment
