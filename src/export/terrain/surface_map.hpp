#pragma once

#include "export/selection.hpp"
#include "geometry/voxel_table.hpp"

namespace lissom::exports {

using Square = Eigen::Vector2i;

inline VoxelKey key_of(const Square& square) {
  return VoxelKey{static_cast<std::uint32_t>(square.x())} << 32U |
         static_cast<std::uint32_t>(square.y());
}

/// What faces upward, as a few planar patches above each square of a level grid. It is a
/// multi-level surface map (Triebel, Pfaff and Burgard, IROS 2006), of the whole map whatever the
/// crop.
class SurfaceMap {
 public:
  struct Patch {
    Square square;
    double height_m = 0;  ///< At the square's middle.
    Eigen::Vector2f slope;
    float cover = 0;  ///< Roughly the share of the square that it takes.
  };

  SurfaceMap(const Selection& selection, Job& job);

  [[nodiscard]] double edge_m() const { return edge_m_; }
  [[nodiscard]] Square square_at(const Vector2& place) const {
    return ((place - origin_) / edge_m_).array().floor().min(1e9).max(-1e9).cast<int>();
  }
  [[nodiscard]] Vector2 middle_of(const Square& square) const {
    return origin_ + edge_m_ * (square.cast<double>().array() + 0.5).matrix();
  }

  /// Those of one square follow each other, from the lowest.
  [[nodiscard]] const std::vector<Patch>& patches() const { return patches_; }
  [[nodiscard]] std::span<const Patch> above(const Square& square) const;
  [[nodiscard]] std::uint32_t index_of(const Patch& patch) const {
    return &patch - patches_.data();
  }

  /// Spreads from the patches in `reached` to those near them that continue their planes to within
  /// `step_m`, and that `takes` accepts. Those are appended.
  void flood(std::vector<std::uint32_t>& reached, double step_m,
             const std::function<bool(const Patch&)>& takes) const;

 private:
  double edge_m_;
  Vector2 origin_;
  std::vector<Patch> patches_;
  VoxelTable firsts_;
};

/// One surface, of at most one patch a square, carried on a little way over what was not seen.
class HeightField {
 public:
  struct Height {
    double z_m = 0;
    double gap_m = 0;  ///< From the nearest square in which it was seen.
  };

  /// The map outlives it.
  HeightField(const SurfaceMap& map, std::span<const std::uint32_t> patches, double reach_m);

  [[nodiscard]] std::optional<Height> at(const Vector2& place) const;
  /// Of where it was seen.
  [[nodiscard]] const Box3& bounds() const { return bounds_; }

 private:
  const SurfaceMap& map_;
  VoxelTable nearest_;
  Box3 bounds_;
};

}  // namespace lissom::exports
