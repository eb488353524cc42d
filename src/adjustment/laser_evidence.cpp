// The part of BatchPlaneFactors that is about the lasers' own errors.

#include <tbb/parallel_for.h>

#include <array>

#include "adjustment/batch_plane_factors.hpp"
#include "estimation/linear_solver.hpp"
#include "geometry/vectorised.hpp"

namespace lissom::adjustment {
namespace {

constexpr int kSharedValues = LidarIntrinsics::kSize;
/// The shared values and the brightness, on which every member depends.
constexpr int kCommon = kSharedValues + LidarIntrinsics::kFirstLaser;
constexpr std::size_t kLaserParts = 2;
/// Here the shared values are free: they may be off by ten times what any sensor is.
constexpr double kFreeRad = 0.01;
constexpr double kFreeM = 0.1;

}  // namespace

inline void BatchPlaneFactors::add_laser_equations(std::size_t index,
                                                   std::span<const LaserTag> tags,
                                                   Evidence& sum) const {
  /// A laser's first unknown, and its columns of T, transposed.
  struct Coupling {
    int first = 0;
    Matrix3 columns = Matrix3::Zero();
  };
  thread_local std::vector<Coupling> couplings;
  couplings.clear();
  Eigen::Matrix<double, kCommon, 3> common = decltype(common)::Zero();
  Eigen::Matrix<double, kCommon, kCommon> corner = decltype(corner)::Zero();
  const FittedPlane& plane = planes_[index];
  const SharedPlane& shared = association_.planes[index];
  for (std::size_t i = shared.first; i < shared.first + shared.count; ++i) {
    const PlaneMember& member = association_.members[i];
    const auto [beam, normal] = as_scanned(member, plane);
    const Vector3 by_laser = LidarIntrinsics::jacobian_by_laser(beam, normal);
    Eigen::Matrix<double, kCommon, 1> by_common;
    by_common << LidarIntrinsics::jacobian(beam, normal),
        by_laser[0] * problem_.intrinsics.brightness_of(tags[i].intensity);
    const double weight = member.weight;
    const int first = kCommon + LidarIntrinsics::kPerLaser * tags[i].laser;
    corner += (weight * by_common).lazyProduct(by_common.transpose());
    sum.information.block<kCommon, 3>(0, first) +=
        by_common.lazyProduct(weight * by_laser.transpose());
    sum.information.block<3, 3>(first, first) += weight * by_laser * by_laser.transpose();
    const double pull = -weight * distance_m(member);
    sum.pull.head<kCommon>() += pull * by_common;
    sum.pull.segment<3>(first) += pull * by_laser;

    const Vector3 by_plane = weight * (plane.by_plane * homogeneous(member));
    auto own = std::ranges::find(couplings, first, &Coupling::first);
    if (own == couplings.end()) own = couplings.insert(own, {first});
    own->columns += by_laser * by_plane.transpose();
    common += by_common.lazyProduct(by_plane.transpose());
  }
  sum.information.topLeftCorner<kCommon, kCommon>() +=
      corner - common.lazyProduct(common.transpose());
  for (const Coupling& column : couplings) {
    sum.information.block<kCommon, 3>(0, column.first) -=
        common.lazyProduct(column.columns.transpose());
    for (const Coupling& row : couplings) {
      if (row.first > column.first) continue;
      sum.information.block<3, 3>(row.first, column.first) -=
          row.columns * column.columns.transpose();
    }
  }
}

Evidence BatchPlaneFactors::evidence_on_lasers() const {
  std::vector<LaserTag> tags(association_.members.size());
  Eigen::Index size = problem_.intrinsics.lasers().size();
  for (int interval = 0; interval < problem_.size(); ++interval) {
    const std::vector<std::uint32_t>& indices = association_.member_indices[interval];
    for (std::size_t i = 0; i < indices.size(); ++i) {
      if (indices[i] == Association::kUnmatched) continue;
      const int laser = (tags[indices[i]] = problem_.intervals[interval].tags[i]).laser;
      size = std::max<Eigen::Index>(
          size, LidarIntrinsics::kFirstLaser + LidarIntrinsics::kPerLaser * (laser + 1));
    }
  }
  std::array<Evidence, kLaserParts> parts;
  tbb::parallel_for(std::size_t{0}, kLaserParts, [&](std::size_t part) {
    parts[part] = Evidence(kSharedValues + size);
    for (std::size_t index = part; index < planes_.size(); index += kLaserParts) {
      vectorised([&] { add_laser_equations(index, tags, parts[part]); });
    }
  });
  Evidence all;
  for (const Evidence& part : parts) all += part;
  Eigen::MatrixXd hessian = all.information.selfadjointView<Eigen::Upper>();
  hessian.diagonal().head<LidarIntrinsics::kSlant>().array() += 1 / (kFreeRad * kFreeRad);
  hessian(LidarIntrinsics::kSlant, LidarIntrinsics::kSlant) += 1 / (kFreeM * kFreeM);

  Evidence evidence(size);
  LinearSolver of_shared;
  if (!of_shared.factorise(hessian.topLeftCorner(kSharedValues, kSharedValues))) return evidence;
  const Eigen::MatrixXd coupling = hessian.topRightCorner(kSharedValues, size);
  const Eigen::MatrixXd gain = of_shared.solve(coupling).transpose();
  evidence.information = hessian.bottomRightCorner(size, size) - gain.lazyProduct(coupling);
  // So far it is about the step from the present values.
  const Eigen::VectorXd& present = problem_.intrinsics.lasers();
  evidence.pull = all.pull.tail(size) - gain.lazyProduct(all.pull.head(kSharedValues)) +
                  evidence.information.leftCols(present.size()).lazyProduct(present);
  return evidence;
}

}  // namespace lissom::adjustment
