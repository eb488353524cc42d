#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "tracking/window.hpp"

namespace lissom::screening {

/// A range image of one full scan, in the LiDAR's own frame, with cells of about a degree. What
/// travels with the rig keeps its place in it.
class RigView {
 public:
  static constexpr int kColumns = 360;
  static constexpr int kRows = 116;
  static constexpr int kCells = kColumns * kRows;

  /// The nearest return of a cell.
  struct Pixel {
    Vector3f position;
    float range_m = 0;
    int cell = 0;
    int pose = 0;
  };
  static int cell_of(const Vector3f& point, float range_m);
  /// So many columns and rows on. Negative beyond the poles.
  static int shifted(int cell, int columns, int rows);

  void add(const Interval& interval);
  [[nodiscard]] double span_s() const { return span_s_; }
  /// At about the middle of the scan.
  [[nodiscard]] const Pose& pose() const { return poses_[poses_.size() / 2]; }

  [[nodiscard]] const std::vector<Pixel>& pixels() const { return pixels_; }
  /// Null if the cell is empty, or negative.
  [[nodiscard]] const Pixel* at(int cell) const {
    return cell < 0 || numbers_[cell] == 0 ? nullptr : &pixels_[numbers_[cell] - 1];
  }
  [[nodiscard]] Vector3 in_map(const Pixel& pixel) const {
    return poses_[pixel.pose] * pixel.position.cast<double>();
  }
  /// Toward the LiDAR. Nothing if the pixel's neighbours are on other surfaces, or missing.
  [[nodiscard]] std::optional<Vector3f> normal_at(const Pixel& pixel) const;
  /// Whether the beams on all sides of a point of the map went well beyond it.
  [[nodiscard]] bool sees_through(const Vector3& point) const;

 private:
  /// The first that is filled, from a cell on in steps.
  [[nodiscard]] const Pixel* first_from(int cell, int columns, int rows) const;
  /// Along the surface, across some decimetres.
  [[nodiscard]] Vector3f chord(const Pixel& pixel, int columns, int rows) const;

  std::vector<std::uint16_t> numbers_ = std::vector<std::uint16_t>(kCells);  ///< From 1.
  std::vector<Pixel> pixels_;
  std::vector<Pose> poses_;
  double span_s_ = 0;
};

}  // namespace lissom::screening
