#include "adjustment/batch_plane_factors.hpp"

#include <tbb/parallel_for.h>

#include "estimation/plane_factor.hpp"
#include "geometry/vectorised.hpp"

namespace lissom::adjustment {
namespace {

using Vector4 = Eigen::Vector4d;
constexpr int kIntrinsics = LidarIntrinsics::kSize;

/// The first fit is to a voxel's whole content, so the weights take a few rounds to find outliers.
constexpr int kFitRounds = 3;
/// The members that were seen within this time share their errors: about a window's length.
constexpr double kSameViewS = 1;
/// Members that lie along a line can tilt their plane any way. The voxel's normal is then truer.
constexpr double kMaxRefitRad = 0.1;
constexpr double kLeastFootCosine = 0.05;
/// A fixed number of shares, added in order, so that no sum depends on the number of threads.
constexpr std::size_t kParts = 8;

/// The columns of an interval's rows: its two poses, the intrinsics, and then the residual.
constexpr int kResidualColumn = 12 + kIntrinsics;

Vector6 by_pose(const PlaneMember& member, const Vector3& normal) {
  return point_to_plane_jacobian(member.beam.cast<double>(), normal);
}

/// What a fit needs of a member, and that stays the same in each round.
struct FixedParts {
  double independence = 1;
  double slant_correction_m = 0;
};

void find_fixed_parts(const BatchProblem& problem, std::span<const PlaneMember> members,
                      const Vector3& normal, std::vector<FixedParts>& parts) {
  const auto time_s = [&](std::size_t i) { return problem.knots[members[i].interval].time_s; };
  parts.clear();
  for (std::size_t begin = 0, end = 0; begin < members.size(); begin = end) {
    double weight = 0;
    for (; end < members.size() && time_s(end) < time_s(begin) + kSameViewS; ++end) {
      weight += members[end].weight;
    }
    for (const PlaneMember& member : members.subspan(begin, end - begin)) {
      parts.push_back({independence_of(weight),
                       problem.intrinsics.slant_correction_m(member.beam.cast<double>(), normal)});
    }
  }
}

}  // namespace

BatchPlaneFactors::BatchPlaneFactors(const BatchProblem& problem, Association association)
    : problem_(problem),
      layout_(problem.layout()),
      association_(std::move(association)),
      planes_(association_.planes.size()) {
  tbb::parallel_for(std::size_t{0}, planes_.size(), [&](std::size_t i) { fit(i); });
}

void BatchPlaneFactors::fit(std::size_t index) {
  const SharedPlane& shared = association_.planes[index];
  const std::span<PlaneMember> members = association_.members_of(shared);
  thread_local std::vector<FixedParts> parts;
  find_fixed_parts(problem_, members, shared.normal, parts);

  PlaneFactor factor(shared.normal, shared.column_axis, shared.variance_m2);
  Eigen::Matrix<double, 3, 4> basis = decltype(basis)::Zero();
  basis(0, 0) = 1;
  basis.bottomRightCorner<2, 3>() = factor.tangents();
  FittedPlane& plane = planes_[index];
  plane.distance << 0, shared.normal;
  for (int round = 1; round <= kFitRounds; ++round) {
    factor.clear();
    for (std::size_t i = 0; i < members.size(); ++i) {
      PlaneMember& member = members[i];
      const double distance_m =
          plane.distance.dot(homogeneous(member)) + parts[i].slant_correction_m;
      const PlaneFactor::Residual residual = factor.add_point(
          member.offset.cast<double>(), distance_m, member.weight, parts[i].independence);
      if (round == kFitRounds) member.weight = static_cast<float>(residual.weight);
    }
    const auto [whitening, offset_from_fit] = factor.eliminate();
    plane.distance -= basis.transpose() * offset_from_fit;
    plane.by_plane = whitening * basis;
  }
  plane.normal = plane.distance.tail<3>().normalized();
  if ((plane.normal - shared.normal).norm() > kMaxRefitRad) plane.normal = shared.normal;

  Eigen::Matrix<double, kIntrinsics, 3> coupling = decltype(coupling)::Zero();
  for (const PlaneMember& member : members) {
    const Vector3 by_plane = double{member.weight} * (plane.by_plane * homogeneous(member));
    coupling += by_intrinsics(member, plane).lazyProduct(by_plane.transpose());
  }
  plane.by_intrinsics = coupling.transpose().cast<float>();
}

std::pair<Vector3, Vector3> BatchPlaneFactors::as_scanned(const PlaneMember& member,
                                                          const FittedPlane& plane) const {
  const Vector4& begin = problem_.knots[member.interval].map_from_lidar.rotation.coeffs();
  const Vector4& end = problem_.knots[member.interval + 1].map_from_lidar.rotation.coeffs();
  const double later = std::copysign(member.fraction, begin.dot(end));
  const Quaternion back =
      Quaternion((1.0 - member.fraction) * begin + later * end).normalized().conjugate();
  // Where its beam meets the plane. Otherwise its own noise would be in its Jacobian, and squashing
  // the world would pay, as that thins it.
  const Vector3 beam = member.beam.cast<double>();
  const double depth_m = std::min(plane.normal.dot(beam), -kLeastFootCosine * beam.norm());
  const Vector3 foot = (1 - plane.distance.dot(homogeneous(member)) / depth_m) * beam;
  return {back * foot, back * plane.normal};
}

LidarIntrinsics::Values BatchPlaneFactors::by_intrinsics(const PlaneMember& member,
                                                         const FittedPlane& plane) const {
  const auto [beam, normal] = as_scanned(member, plane);
  return LidarIntrinsics::jacobian(beam, normal);
}

double BatchPlaneFactors::distance_m(const PlaneMember& member) const {
  return planes_[member.plane].distance.dot(homogeneous(member)) +
         problem_.intrinsics.slant_correction_m(member.beam.cast<double>(),
                                                association_.planes[member.plane].normal);
}

void BatchPlaneFactors::add_with_planes_held(ChainEquations& equations) const {
  std::vector<OuterSum> sums(kSlots);
  const auto add = [&](int interval, int slot) {
    const auto unknown_of = [&](int column) {
      return column < 12 ? layout_.offset(Block::kPose, interval + column / 6) + column % 6
                         : layout_.offset(Block::kLidarIntrinsics) + column - 12;
    };
    const OuterSum::Sum& sum = sums[slot].lower();
    for (int i = 0; i < kResidualColumn; ++i) {
      equations.gradient[unknown_of(i)] += sum(kResidualColumn, i);
      for (int j = 0; j <= i; ++j)
        equations.add_to_hessian(unknown_of(i), unknown_of(j), sum(i, j));
    }
  };
  for_each_interval(
      problem_, [&](int interval, int slot) { sum_interval(interval, sums[slot]); }, add);
}

void BatchPlaneFactors::sum_interval(int interval, OuterSum& sum) const {
  sum.reset(kResidualColumn + 1);
  Eigen::Matrix<double, 3, OuterSum::rounded_up(kResidualColumn + 1), Eigen::RowMajor> rows;
  rows.setZero();
  int waiting = 0;
  for (const std::uint32_t index : association_.member_indices[interval]) {
    if (index == Association::kUnmatched) continue;
    const PlaneMember& member = association_.members[index];
    const FittedPlane& plane = planes_[member.plane];
    const double root = std::sqrt(double{member.weight});
    auto row = rows.row(waiting);
    row.head<12>() = by_knot_poses(root * by_pose(member, plane.normal), member.fraction);
    row.segment<kIntrinsics>(12) = root * by_intrinsics(member, plane);
    row[kResidualColumn] = root * distance_m(member);
    if (++waiting < 3) continue;
    sum.add(rows);
    waiting = 0;
  }
  rows.bottomRows(3 - waiting).setZero();
  sum.add(rows);
}

void BatchPlaneFactors::subtract_schur_term(const Eigen::VectorXd& x,
                                            Eigen::VectorXd& product) const {
  std::array<Eigen::VectorXd, kParts> sums;
  tbb::parallel_for(std::size_t{0}, kParts, [&](std::size_t part) {
    sums[part].setZero(x.size());
    vectorised([&] { sum_schur_term(part, x, sums[part]); });
  });
  for (const Eigen::VectorXd& sum : sums) product -= sum;
}

inline void BatchPlaneFactors::sum_schur_term(std::size_t part, const Eigen::VectorXd& x,
                                              Eigen::VectorXd& sum) const {
  const Eigen::Index first_pose = layout_.offset(Block::kPose, 0);
  const Eigen::Index stride = layout_.knot_size();
  const Eigen::Index intrinsics = layout_.offset(Block::kLidarIntrinsics);
  for (std::size_t index = part; index < planes_.size(); index += kParts) {
    const FittedPlane& plane = planes_[index];
    const std::span<const PlaneMember> members =
        association_.members_of(association_.planes[index]);
    Vector4 moved = Vector4::Zero();
    for (const PlaneMember& member : members) {
      const Eigen::Index first = first_pose + member.interval * stride;
      const Vector6 pose = (1.0 - member.fraction) * x.segment<6>(first) +
                           double{member.fraction} * x.segment<6>(first + stride);
      moved += member.weight * by_pose(member, plane.normal).dot(pose) * homogeneous(member);
    }
    const auto coupling = plane.by_intrinsics.cast<double>();
    const Vector3 plane_step =
        plane.by_plane * moved + coupling.lazyProduct(x.segment<kIntrinsics>(intrinsics));
    sum.segment<kIntrinsics>(intrinsics) += coupling.transpose().lazyProduct(plane_step);
    const Vector4 relief = plane.by_plane.transpose() * plane_step;
    for (const PlaneMember& member : members) {
      const Eigen::Index first = first_pose + member.interval * stride;
      const Vector6 pull =
          member.weight * relief.dot(homogeneous(member)) * by_pose(member, plane.normal);
      sum.segment<6>(first) += (1.0 - member.fraction) * pull;
      sum.segment<6>(first + stride) += double{member.fraction} * pull;
    }
  }
}

void BatchPlaneFactors::subtract_schur_term(const CoarseSpace& space,
                                            Eigen::MatrixXd& projected) const {
  std::array<Eigen::MatrixXd, kParts> sums;
  tbb::parallel_for(std::size_t{0}, kParts, [&](std::size_t part) {
    sums[part].setZero(space.size(), space.size());
    sum_schur_term(part, space, sums[part]);
  });
  for (const Eigen::MatrixXd& sum : sums) projected -= sum;
}

void BatchPlaneFactors::sum_schur_term(std::size_t part, const CoarseSpace& space,
                                       Eigen::MatrixXd& sum) const {
  /// One control point's columns of T Z, transposed.
  struct Coupling {
    Eigen::Index first = 0;
    Eigen::Matrix<double, 6, 3> columns = decltype(columns)::Zero();
  };
  std::vector<Coupling> couplings;
  const Eigen::Index intrinsics = space.coarse_index(layout_.offset(Block::kLidarIntrinsics));
  for (std::size_t index = part; index < planes_.size(); index += kParts) {
    const FittedPlane& plane = planes_[index];
    couplings.clear();
    for (const PlaneMember& member : association_.members_of(association_.planes[index])) {
      const int control = space.control_of(member.interval);
      for (const int one : {control, control + 1}) {
        if (couplings.empty() || couplings.back().first < 6L * one) couplings.push_back({6L * one});
      }
      Vector6 earlier = Vector6::Zero();
      Vector6 later = Vector6::Zero();
      for (const int knot : {member.interval, member.interval + 1}) {
        Vector6 jacobian = by_pose(member, plane.normal);
        jacobian.head<3>() += problem_.knots[knot].map_from_lidar.translation.cross(plane.normal);
        jacobian *= knot == member.interval ? 1.0 - member.fraction : member.fraction;
        earlier += (1 - space.share(control, knot)) * jacobian;
        later += space.share(control, knot) * jacobian;
      }
      const Vector3 by_plane = double{member.weight} * (plane.by_plane * homogeneous(member));
      couplings[couplings.size() - 2].columns += earlier.lazyProduct(by_plane.transpose());
      couplings.back().columns += later.lazyProduct(by_plane.transpose());
    }
    const Eigen::Matrix<double, kIntrinsics, 3> own =
        plane.by_intrinsics.transpose().cast<double>();
    sum.block<kIntrinsics, kIntrinsics>(intrinsics, intrinsics) += own.lazyProduct(own.transpose());
    for (auto column = couplings.begin(); column != couplings.end(); ++column) {
      sum.block<kIntrinsics, 6>(intrinsics, column->first) +=
          own.lazyProduct(column->columns.transpose());
      for (auto row = column; row != couplings.end(); ++row) {
        sum.block<6, 6>(row->first, column->first) +=
            row->columns.lazyProduct(column->columns.transpose());
      }
    }
  }
}

MapUncertainty BatchPlaneFactors::map_uncertainty(int interval) const {
  double information = 0;
  MapUncertainty sums;
  for (const std::uint32_t index : association_.member_indices[interval]) {
    if (index == Association::kUnmatched) continue;
    const PlaneMember& member = association_.members[index];
    const SharedPlane& plane = association_.planes[member.plane];
    const Knot& first_seen = problem_.knots[association_.members[plane.first].interval];
    information += member.weight;
    sums.mapped_s += member.weight * first_seen.time_s;
    sums.noise_m += member.weight * std::sqrt(plane.variance_m2);
    sums.range_m += member.weight * member.beam.norm();
  }
  if (information == 0) return {problem_.knots[interval].time_s, 0, 1};
  return {sums.mapped_s / information, sums.noise_m / information, sums.range_m / information};
}

}  // namespace lissom::adjustment
