#include "adjustment/batch_plane_factors.hpp"

#include <gtest/gtest.h>

#include <random>

#include "estimation/plane_factor.hpp"
#include "geometry/rotation.hpp"

namespace lissom::adjustment {
namespace {

constexpr int kIntervals = 24;
constexpr double kVarianceM2 = 1;  // So large that the robust kernel is a plain square.
constexpr float kWeight = 0.5F;

/// Noisy observations of two tilted planes from a rig that moves for less than a second.
class BatchPlanes : public testing::Test {
 protected:
  BatchPlanes() {
    problem.motion = make_motion_model(nullptr);
    for (int i = 0; i <= kIntervals; ++i) {
      problem.knots.push_back({0.04 * i, {rig, {0.05 * i, 1, 0.02 * i}}, {1.25, 0, 0.5}});
    }
    problem.bias_drifts.resize(kIntervals + 1, Vector6::Zero());
    problem.intervals.resize(kIntervals);
    association.member_indices.resize(kIntervals);
    add_plane(exp_rotation({0.3, 0.5, 0}));
    add_plane(exp_rotation({-1.2, 0.1, 0.4}));
    layout = problem.layout();
  }

  void add_plane(const Quaternion& tilt) {
    const Vector3 centre = tilt * Vector3(0, 0, 4);
    const auto index = static_cast<std::uint32_t>(association.planes.size());
    association.planes.push_back({centre, tilt * -Vector3::UnitZ(), Vector3f::Zero(), kVarianceM2,
                                  association.members.size(), std::size_t{2} * kIntervals});
    for (int i = 0; i < 2 * kIntervals; ++i) {
      const Vector3 offset = tilt * Vector3{spread(random), spread(random), 1e-5 * spread(random)};
      const auto fraction = static_cast<float>(0.5 + 0.5 * spread(random));
      const Pose pose = interpolate(problem.knots[i / 2].map_from_lidar,
                                    problem.knots[i / 2 + 1].map_from_lidar, fraction);
      association.member_indices[i / 2].push_back(association.members.size());
      association.members.push_back({offset.cast<float>(),
                                     (centre + offset - pose.translation).cast<float>(), fraction,
                                     kWeight, i / 2, index});
    }
  }

  /// Half the squared distances from the best planes, after a step.
  [[nodiscard]] double cost(const Eigen::VectorXd& values) const {
    const StateVector step{layout, values};
    double sum = 0;
    for (const SharedPlane& plane : association.planes) {
      Moments moved;
      for (const PlaneMember& member : association.members_of(plane)) {
        const Vector3 beam = member.beam.cast<double>();
        const Vector6 pose = (1.0 - member.fraction) * step.get<Block::kPose>(member.interval) +
                             double{member.fraction} * step.get<Block::kPose>(member.interval + 1);
        const double by_intrinsics =
            LidarIntrinsics::jacobian(rig.conjugate() * beam, rig.conjugate() * plane.normal)
                .dot(step.get<Block::kLidarIntrinsics>());
        moved.add(member.offset.cast<double>() - beam + exp_rotation(pose.head<3>()) * beam +
                      pose.tail<3>() + by_intrinsics * plane.normal,
                  kWeight);
      }
      sum += independence_of(moved.weight()) * flatness(moved.covariance()).across_m2 *
             moved.weight() / kVarianceM2 / 2;
    }
    return sum;
  }

  Eigen::VectorXd random_vector(int size) {
    Eigen::VectorXd vector(size);
    for (double& value : vector) value = spread(random);
    return vector;
  }

  const Quaternion rig = exp_rotation({0.2, -0.3, 1});
  std::mt19937 random{4};
  std::uniform_real_distribution<double> spread{-1, 1};
  BatchProblem problem;
  Association association;
  StateLayout layout;
};

TEST_F(BatchPlanes, GradientMatchesFiniteDifferencesOfThePlaneFits) {
  ChainEquations equations(problem);
  BatchPlaneFactors(problem, association).add_with_planes_held(equations);
  for (int i = 0; i < layout.size(); ++i) {
    const Eigen::VectorXd step = 1e-5 * Eigen::VectorXd::Unit(layout.size(), i);
    EXPECT_NEAR(equations.gradient[i], (cost(step) - cost(-step)) / 2e-5, 1e-9) << i;
  }
  EXPECT_GT(equations.gradient.cwiseAbs().maxCoeff(), 1e-6);
}

TEST_F(BatchPlanes, HessianWithThePlanesEliminatedMatchesFiniteDifferences) {
  const BatchPlaneFactors planes(problem, association);
  ChainEquations equations(problem);
  planes.add_with_planes_held(equations);
  for (int trial = 0; trial < 20; ++trial) {
    const Eigen::VectorXd a = 1e-4 * random_vector(layout.size());
    const Eigen::VectorXd b = 1e-4 * random_vector(layout.size());
    Eigen::VectorXd product = equations.times(b);
    planes.subtract_schur_term(b, product);
    const double expected = (cost(a + b) - cost(a - b) - cost(b - a) + cost(-a - b)) / 4;
    EXPECT_NEAR(a.dot(product), expected, 1e-4 * cost(a + b));
  }
}

TEST_F(BatchPlanes, CoarseEquationsAreTheFineOnesProjected) {
  const BatchPlaneFactors planes(problem, association);
  ChainEquations equations(problem);
  planes.add_with_planes_held(equations);
  equations.add_factors(problem);
  const CoarseSpace space(problem);
  ASSERT_GE(space.controls(), 4);
  Eigen::MatrixXd projected = space.project(equations);
  planes.subtract_schur_term(space, projected);
  for (int column = 0; column < space.size(); ++column) {
    const Eigen::VectorXd fine = space.to_fine(Eigen::VectorXd::Unit(space.size(), column));
    Eigen::VectorXd product = equations.times(fine);
    planes.subtract_schur_term(fine, product);
    const Eigen::VectorXd error = projected.col(column) - space.to_coarse(product);
    EXPECT_LT(error.tail(space.size() - column).norm(), 1e-8) << column;
  }
}

TEST_F(BatchPlanes, NeitherPlanesNorMotionResistMovingAllAsOneBody) {
  const BatchPlaneFactors planes(problem, association);
  ChainEquations equations(problem);
  planes.add_with_planes_held(equations);
  equations.add_factors(problem);
  const CoarseSpace space(problem);
  Eigen::VectorXd coarse = Eigen::VectorXd::Zero(space.size());
  coarse.head(6 * space.controls()) = random_vector(6).replicate(space.controls(), 1);
  const Eigen::VectorXd rigid = space.to_fine(coarse);
  Eigen::VectorXd product = equations.times(rigid);
  const double with_planes_held = rigid.dot(product);
  planes.subtract_schur_term(rigid, product);
  EXPECT_LT(std::abs(rigid.dot(product)), 1e-6 * with_planes_held);
}

}  // namespace
}  // namespace lissom::adjustment
