#pragma once

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <random>
#include <vector>

#include "geometry/wide_lanes.hpp"
#include "map/deskewed_points.hpp"

namespace lissom::dense {

/// Cells are kept in cubic bricks with this many along an edge.
constexpr int kBrickCells = 16;
/// A bit for each cell of a brick. Row z × 16 + y holds the cells along x.
using BrickBits = std::array<std::uint16_t, kBrickCells * kBrickCells>;

/// The ray casting of one epoch: a bit grid round the sensor, which records the cells that beams
/// ended in and those that they passed through.
class BeamGrid {
 public:
  /// What the epoch shows of one brick.
  struct Evidence {
    BrickBits hit;     ///< A beam ended in the cell.
    BrickBits passed;  ///< A beam went through it, and on.
    BrickBits clear;   ///< Passed, and no beam ended in it or next to it.
  };

  explicit BeamGrid(double cell_m);

  /// Empties the grid and centres it on the sensor.
  void restart(const Vector3& sensor);
  [[nodiscard]] bool is_centred_on(const Vector3& sensor) const;
  /// Marks where all beams end, and casts about `rays` of them. A ray stops `margin_m` short of its
  /// end, and more at long range.
  void add(const DeskewedPoints& points, std::size_t rays, float margin_m);

  /// Bounds the keys of the bricks in which anything was marked.
  [[nodiscard]] Eigen::AlignedBox3i bricks() const;
  /// False if nothing was marked in that one of them.
  bool read(const Eigen::Vector3i& brick, Evidence& evidence) const;

 private:
  void mark_ends(const DeskewedPoints& points, Floats offset);
  /// Marks the cells beyond the distance `from`. All is in cells.
  void cast_rays(const Wide3& end, const Wide3& beam, float margin, Wide from);
  /// A point in cells from the grid's corner.
  [[nodiscard]] Vector3 in_cells(const Vector3& point) const;

  double cell_m_;
  Eigen::Vector3i first_brick_ = Eigen::Vector3i::Zero();
  Floats low_{};  ///< With high_, bounds what was marked, in cells. It may reach beyond the grid.
  Floats high_{};
  std::vector<std::uint8_t> hit_;
  std::vector<std::uint8_t> passed_;
  std::vector<DeskewedPoint> drawn_;  ///< Scratch: those whose rays are cast.
  std::minstd_rand random_;
};

}  // namespace lissom::dense
