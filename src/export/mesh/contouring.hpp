#pragma once

#include "export/mesh/mesh.hpp"
#include "geometry/voxel_table.hpp"

namespace lissom::exports {

/// Dual contouring (Ju et al., SIGGRAPH 2002) of the distance from the nearest surfel's plane, one
/// cube at a time. The contour is taken half a voxel in front of the surfaces, so that even a sheet
/// has an inside, and two faces. Its vertices are then put on the surfaces themselves.
///
/// All that decides a voxel is computed from its own corner, so two cubes agree on their seam.
class Contouring {
 public:
  static constexpr int kCubeVoxels = 96;
  /// A cube needs the surfels this far round it.
  static constexpr int kHaloVoxels = 6;

  explicit Contouring(double voxel_m) : voxel_m_(voxel_m) {}

  void begin(const Cell& cube);
  /// Every cube must get the surfels that it shares with another in the same order.
  void add(const DenseSurfel& surfel, const Rgb& rgb);
  Mesh finish();

 private:
  using Index = Eigen::Array3i;
  /// The nodes of a cube run from −1 to kCubeVoxels.
  static constexpr int kSide = kCubeVoxels + 2;
  static constexpr std::array<int, 3> kStrides{1, kSide, kSide* kSide};

  struct Disc {
    Index voxel;
    Vector3f offset;  ///< In voxels, like the radius.
    Vector3f normal;
    float radius = 0;
    Rgb rgb{};
  };
  /// Of a row of nodes along x.
  struct Touched {
    int first = kCubeVoxels + 1;
    int last = -2;
  };
  /// What a node's nearest disc says of it.
  struct Sample {
    const Disc* disc = nullptr;
    Vector3f from_disc;
    float height = 0;
    [[nodiscard]] bool is_outside() const;
    /// They are of the two faces of a sheet.
    [[nodiscard]] bool is_back_of(const Sample& other) const;
  };

  [[nodiscard]] static int place_of(const Index& node) {
    return (node + 1).matrix().dot(Index(kStrides.data()).matrix());
  }
  [[nodiscard]] Sample sample_at(const Index& node) const;
  [[nodiscard]] static bool is_crossed(const Sample& outer, const Sample& inner,
                                       const Index& outward);
  /// As bits: the corners of a voxel that lie outside, and hang together with this one.
  [[nodiscard]] static unsigned group_of(const std::array<Sample, 8>& samples, int outer_corner);
  void add_quads_from(const Index& node);
  void add_quad(const Index& node, int axis, bool faces_ahead);
  std::uint32_t vertex_in(const Index& voxel, int outer_corner);

  double voxel_m_;
  Cell first_{};
  std::vector<Disc> discs_;
  std::vector<float> costs_;  ///< With the next, by node.
  std::vector<std::int32_t> nearest_;
  std::vector<Touched> rows_;
  VoxelTable vertices_;
  Mesh mesh_;
};

}  // namespace lissom::exports
