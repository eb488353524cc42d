#include "mapper/screening/rig_view.hpp"

#include <algorithm>
#include <cmath>

namespace lissom::screening {
namespace {

constexpr int kPosesInAnInterval = 8;
/// Lasers are up to this many rows apart.
constexpr int kWidestGapCells = 3;
constexpr float kCellRad = 0.0175F;

}  // namespace

int RigView::cell_of(const Vector3f& point, float range_m) {
  // Not the angle, but something that grows with it, and takes no arc tangent.
  const float ramp = point.y() / (std::abs(point.x()) + std::abs(point.y()) + 1e-9F);
  const float quarters = point.x() >= 0 ? 1 + ramp : 3 - ramp;
  const int column = std::min(static_cast<int>(quarters * (kColumns / 4.0F)), kColumns - 1);
  const int row = static_cast<int>(
      std::clamp((1 + point.z() / range_m) * (kRows / 2.0F) + 0.5F, 0.0F, kRows - 1.0F));
  return row * kColumns + column;
}

int RigView::shifted(int cell, int columns, int rows) {
  const int row = cell / kColumns + rows;
  return row < 0 || row >= kRows ? -1 : row * kColumns + (cell + columns + kColumns) % kColumns;
}

void RigView::add(const Interval& interval) {
  const Slice& slice = interval.slice;
  const auto first_pose = static_cast<int>(poses_.size());
  for (int i = 0; i < kPosesInAnInterval; ++i) {
    poses_.push_back(
        interval.motion.trajectory.at(slice.is_instant ? 1 : (i + 0.5) / kPosesInAnInterval));
  }
  span_s_ += slice.is_instant ? HUGE_VAL : slice.end_s - slice.begin_s;
  const auto poses_per_s = static_cast<float>(kPosesInAnInterval / (slice.end_s - slice.begin_s));
  for (const LidarReturn& echo : slice.returns) {
    const float range_m = echo.position.norm();
    const int cell = cell_of(echo.position, range_m);
    std::uint16_t& number = numbers_[cell];
    if (number == 0) {
      pixels_.push_back({echo.position, HUGE_VALF});
      number = static_cast<std::uint16_t>(pixels_.size());
    }
    if (range_m >= pixels_[number - 1].range_m) continue;
    const int pose =
        std::clamp(static_cast<int>(echo.offset_s * poses_per_s), 0, kPosesInAnInterval - 1);
    pixels_[number - 1] = {echo.position, range_m, cell, first_pose + pose};
  }
}

const RigView::Pixel* RigView::first_from(int cell, int columns, int rows) const {
  for (int step = 0; step <= kWidestGapCells && cell >= 0; ++step) {
    if (const Pixel* pixel = at(cell)) return pixel;
    cell = shifted(cell, columns, rows);
  }
  return nullptr;
}

Vector3f RigView::chord(const Pixel& pixel, int columns, int rows) const {
  constexpr float kHalfChordM = 0.15F;
  constexpr float kMostCells = 8;
  /// A surface may be met at 7°.
  constexpr float kSteepestSlope = 8;
  const auto cells =
      static_cast<int>(std::clamp(kHalfChordM / (kCellRad * pixel.range_m), 1.0F, kMostCells));
  std::array<Vector3f, 2> sides{};
  for (const int sense : {-1, 1}) {
    const Pixel* other =
        first_from(shifted(pixel.cell, sense * cells * columns, sense * cells * rows),
                   sense * columns, sense * rows);
    Vector3f& side = sides[sense > 0 ? 1 : 0];
    side = other == nullptr
               ? Vector3f::Zero()
               : Vector3f(static_cast<float>(sense) * (other->position - pixel.position));
    if (std::abs(side.dot(pixel.position)) > kSteepestSlope * side.cross(pixel.position).norm())
      side.setZero();
  }
  // At an edge, one side is far longer, and leads to another surface.
  const auto [shorter, longer] = std::minmax(
      sides[0], sides[1],
      [](const Vector3f& a, const Vector3f& b) { return a.squaredNorm() < b.squaredNorm(); });
  return !shorter.isZero() && longer.norm() > 2 * shorter.norm() ? shorter
                                                                 : Vector3f(shorter + longer);
}

std::optional<Vector3f> RigView::normal_at(const Pixel& pixel) const {
  const Vector3f normal = chord(pixel, 1, 0).cross(chord(pixel, 0, 1)).normalized();
  if (normal.isZero()) return {};
  return normal.dot(pixel.position) < 0 ? normal : Vector3f(-normal);
}

bool RigView::sees_through(const Vector3& point) const {
  constexpr float kMarginM = 0.25F;
  constexpr float kMarginInRanges = 0.03F;
  // The pose at which the scanner looked that way is known only once the way is.
  Vector3f local = (pose().inverse() * point).cast<float>();
  const Pixel* near = first_from(cell_of(local, local.norm() + 1e-6F), 0, 1);
  if (near == nullptr) return false;
  local = (poses_[near->pose].inverse() * point).cast<float>();
  const float range_m = local.norm() + 1e-6F;
  const int cell = cell_of(local, range_m);
  for (const int columns : {0, -1, 1}) {
    for (const int rows : {-1, 0, 1}) {
      const Pixel* beside = rows == 0 ? at(shifted(cell, columns, 0))
                                      : first_from(shifted(cell, columns, rows), 0, rows);
      if (beside == nullptr ? rows != 0 && columns == 0
                            : beside->range_m < (1 + kMarginInRanges) * range_m + kMarginM)
        return false;
    }
  }
  return true;
}

}  // namespace lissom::screening
