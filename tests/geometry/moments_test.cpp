#include "geometry/moments.hpp"

#include <gtest/gtest.h>

#include <random>

#include "geometry/rotation.hpp"
#include "geometry/voxel_table.hpp"

namespace lissom {
namespace {

TEST(Moments, KeepMillimetresFarFromTheOrigin) {
  const Vector3 far(4e6, -5e6, 100);
  Moments moments;
  moments.add(far + Vector3(0.003, 0, 0), 1);
  moments.add(far - Vector3(0.001, 0, 0), 3);
  EXPECT_LT((moments.mean() - far).norm(), 1e-8);
  EXPECT_NEAR(moments.covariance()(0, 0), 3e-6, 1e-11);
  EXPECT_EQ(moments.count(), 2);
}

TEST(Flatness, FindsTheAxesOfAnyFlatEllipsoid) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(0, 1);
  for (int trial = 0; trial < 200; ++trial) {
    const Matrix3 axes =
        exp_rotation(3 * Vector3{unit(random), unit(random), unit(random)}).toRotationMatrix();
    const double narrow = 0.001 + unit(random);
    const Vector3 variances{narrow * unit(random) / 6, narrow, narrow * (1.1 + 20 * unit(random))};
    const Flatness shape = flatness(axes * variances.asDiagonal() * axes.transpose());
    EXPECT_LT(shape.normal.cross(axes.col(0)).norm(), 1e-3);
    EXPECT_NEAR(shape.across_m2, variances[0], 1e-5 * narrow);
    EXPECT_NEAR(shape.narrow_m2, narrow, 1e-4 * narrow);
  }
}

TEST(Flatness, GivesAPointOrALineNoWidth) {
  EXPECT_EQ(flatness(Matrix3::Zero()).narrow_m2, 0);
  EXPECT_EQ(flatness(Vector3(0, 2, 0).asDiagonal()).narrow_m2, 0);
}

TEST(VoxelKey, RoundsDownOnBothSidesOfZero) {
  EXPECT_EQ(voxel_key(Vector3(-0.1, 0.1, 1.9)), voxel_key(Vector3(-0.99, 0.9, 1.01)));
  EXPECT_NE(voxel_key(Vector3(-0.1, 0, 0)), voxel_key(Vector3(0.1, 0, 0)));
  EXPECT_NE(voxel_key(Vector3(0.5, 1.5, 0.5)), voxel_key(Vector3(0.5, 0.5, 1.5)));
}

}  // namespace
}  // namespace lissom
