#include <gmock/gmock.h>

#include <random>

#include "export/mesh/contouring.hpp"
#include "export/mesh/simplification.hpp"

namespace lissom::exports {
namespace {

constexpr double kSpacingM = 0.02;
constexpr double kVoxelM = 2 * kSpacingM;

/// Surfels on rectangles, at a random attitude within one cube.
class Meshing : public testing::TestWithParam<int> {
 protected:
  Meshing() : random(GetParam()) {
    // A surface that lies almost along the grid is the hardest.
    const double angle_rad = GetParam() % 2 == 0 ? 0.1 : 2;
    pose = {Quaternion(
                Eigen::AngleAxisd(angle_rad, Vector3(jitter(), jitter(), jitter()).normalized())),
            Vector3::Constant(1.9 + 0.04 * jitter())};
    if (GetParam() >= 4)
      pose.rotation = Eigen::AngleAxisd(0.15 * GetParam(), Vector3::UnitZ()) *
                      Eigen::AngleAxisd(EIGEN_PI / 2, Vector3::UnitX());
  }

  double jitter() { return std::uniform_real_distribution(-0.5, 0.5)(random); }

  /// It faces along `first` × `second`.
  void add_face(const Vector3& corner, const Vector3& first, const Vector3& second) {
    const Vector3 normal = first.cross(second).normalized();
    const Eigen::Array2d counts = (Eigen::Array2d(first.norm(), second.norm()) / kSpacingM).round();
    for (int i = 0; i < counts[0]; ++i) {
      for (int j = 0; j < counts[1]; ++j) {
        const Vector3 place = corner + (i + 0.5 + 0.6 * jitter()) / counts[0] * first +
                              (j + 0.5 + 0.6 * jitter()) / counts[1] * second +
                              0.001 * jitter() * normal;
        surfels.push_back(
            {pose * place, (pose.rotation * normal).cast<float>(), 0.75F * kSpacingM});
      }
    }
  }

  void add_box(double half_m, double side) {
    for (int axis = 0; axis < 3; ++axis) {
      const Vector3 first = 2 * half_m * Vector3::Unit((axis + 1) % 3);
      const Vector3 second = side * 2 * half_m * Vector3::Unit((axis + 2) % 3);
      add_face(half_m * Vector3::Unit(axis) - first / 2 - second / 2, first, second);
      add_face(-half_m * Vector3::Unit(axis) - first / 2 - second / 2, second, first);
    }
  }

  void make_mesh() {
    Contouring contouring(kVoxelM);
    contouring.begin({});
    for (const DenseSurfel& surfel : surfels) contouring.add(surfel, surfel.rgb);
    mesh = contouring.finish();
    simplify(mesh, 0.05F);
  }

  [[nodiscard]] Vector3 at(std::uint32_t vertex) const {
    return pose.inverse() * (kVoxelM * mesh.vertices[vertex].position.cast<double>());
  }
  [[nodiscard]] Vector3 area_of(const Mesh::Triangle& one) const {
    return (at(one[1]) - at(one[0])).cross(at(one[2]) - at(one[0])) / 2;
  }
  [[nodiscard]] double area_facing(const Vector3& direction) const {
    double area_m2 = 0;
    for (const Mesh::Triangle& one : mesh.triangles)
      area_m2 += std::max(0.0, area_of(one).dot(direction));
    return area_m2;
  }
  /// The length of the edges that have no triangle on their other side.
  [[nodiscard]] double rim_m() const {
    std::multiset<std::pair<std::uint32_t, std::uint32_t>> edges;
    for (const Mesh::Triangle& one : mesh.triangles) {
      for (int i = 0; i < 3; ++i) edges.emplace(one[i], one[(i + 1) % 3]);
    }
    double length_m = 0;
    for (const auto& [from, to] : edges) {
      EXPECT_EQ(edges.count({from, to}), 1);
      if (!edges.contains({to, from})) length_m += (at(from) - at(to)).norm();
    }
    return length_m;
  }

  std::mt19937 random;
  Pose pose;
  std::vector<DenseSurfel> surfels;
  Mesh mesh;
};

TEST_P(Meshing, GivesAFlatSquareFewTrianglesAndNoHole) {
  add_face({-1, -1, 0}, {2, 0, 0}, {0, 2, 0});
  make_mesh();
  EXPECT_NEAR(area_facing(Vector3::UnitZ()), 4, 0.12);
  EXPECT_LT(area_facing(-Vector3::UnitZ()), 1e-3);
  EXPECT_NEAR(rim_m(), 8, 0.4);
  EXPECT_LT(mesh.triangles.size(), 200);
  for (std::uint32_t i = 0; i < mesh.vertices.size(); ++i) EXPECT_LT(std::abs(at(i).z()), 0.001);
}

TEST_P(Meshing, KeepsTheEdgesOfABoxAndOfARoom) {
  for (const double side : {1, -1}) {
    surfels.clear();
    add_box(0.5, side);
    make_mesh();
    EXPECT_LT(rim_m(), 1.2) << side;  // Some corners have a pinhole.
    double off_m2 = 0;
    for (const Mesh::Triangle& one : mesh.triangles) {
      const Vector3 middle = (at(one[0]) + at(one[1]) + at(one[2])) / 3;
      if (std::abs(middle.cwiseAbs().maxCoeff() - 0.5) > 0.004) off_m2 += area_of(one).norm();
    }
    // A chamfer of one voxel would be 0.6 m².
    EXPECT_LT(off_m2, 0.1) << side;
  }
}

TEST_P(Meshing, KeepsBothFacesOfASheet) {
  for (const double half_m : {0.001, 0.01, 0.03}) {
    surfels.clear();
    add_face({-0.5, -0.5, half_m}, {1, 0, 0}, {0, 1, 0});
    add_face({-0.5, -0.5, -half_m}, {0, 1, 0}, {1, 0, 0});
    make_mesh();
    EXPECT_NEAR(area_facing(Vector3::UnitZ()), 1, 0.08) << half_m;
    EXPECT_NEAR(area_facing(-Vector3::UnitZ()), 1, 0.08) << half_m;
    EXPECT_LT(rim_m(), 9) << half_m;
  }
}

TEST_P(Meshing, InventsNothingAcrossAGap) {
  add_face({-1, -0.5, 0}, {0.94, 0, 0}, {0, 1, 0});
  add_face({0.06, -0.5, 0}, {0.94, 0, 0}, {0, 1, 0});
  make_mesh();
  for (const Mesh::Triangle& one : mesh.triangles) {
    const Eigen::Array3d xs(at(one[0]).x(), at(one[1]).x(), at(one[2]).x());
    EXPECT_TRUE((xs > 0.03).all() || (xs < -0.03).all());
  }
}

TEST_P(Meshing, KeepsAPatchOfColourOnAFlatWall) {
  add_face({-1, -1, 0}, {2, 0, 0}, {0, 2, 0});
  const auto is_painted = [](const Vector3& place, double margin_m) {
    return place.norm() < 0.3 + margin_m;
  };
  for (DenseSurfel& surfel : surfels)
    surfel.rgb.fill(is_painted(pose.inverse() * surfel.position, 0) ? 220 : 40);
  make_mesh();
  double bright_m2 = 0;
  for (const Mesh::Triangle& one : mesh.triangles) {
    for (const std::uint32_t vertex : one)
      bright_m2 += area_of(one).norm() / 3 * (mesh.vertices[vertex].rgb[0] - 40) / 180;
  }
  EXPECT_NEAR(bright_m2, EIGEN_PI * 0.09, EIGEN_PI * 0.6 * kVoxelM);
}

INSTANTIATE_TEST_SUITE_P(Attitudes, Meshing, testing::Range(0, 6));

}  // namespace
}  // namespace lissom::exports
