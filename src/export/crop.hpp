#pragma once

#include "export/export_options.hpp"
#include "geometry/pose.hpp"

namespace lissom::exports {

using Vector2 = Eigen::Vector2d;
using Box2 = Eigen::AlignedBox2d;
using Box3 = Eigen::AlignedBox3d;

inline Box2 level_part(const Box3& box) {
  return {box.min().head<2>(), box.max().head<2>()};
}

/// All above and below it, as far as any map reaches.
inline Box3 column_over(const Box2& box, double low_m = -1e12, double high_m = 1e12) {
  return {Vector3(box.min().x(), box.min().y(), low_m),
          Vector3(box.max().x(), box.max().y(), high_m)};
}

template <typename Box>
Box grown(const Box& box, double by) {
  return {(box.min().array() - by).matrix(), (box.max().array() + by).matrix()};
}

/// Which surfels an export takes. By default, all.
struct Crop {
  Crop() = default;
  /// The options give places in these units, and a surfel's time 0 is `origin_s` as --from counts.
  Crop(const ExportOptions& options, const Vector3& units_m, double origin_s);

  /// Of a place in the export's frame.
  [[nodiscard]] bool holds(const Vector3& place) const;
  [[nodiscard]] bool holds_time(double time_s) const { return time_s >= from_s && time_s <= to_s; }
  [[nodiscard]] bool passes(float sigma_m, std::uint32_t count) const {
    return !(sigma_m > max_sigma_m) && count >= min_count;
  }

  Box3 box{Vector3::Constant(-HUGE_VAL), Vector3::Constant(HUGE_VAL)};  ///< Also round the polygon.
  std::vector<Vector2> polygon;
  double from_s = -HUGE_VAL;
  double to_s = HUGE_VAL;
  double max_sigma_m = HUGE_VAL;
  std::uint32_t min_count = 0;
};

}  // namespace lissom::exports
