#include "export/returns/pinhole_view.hpp"

#include <tbb/parallel_for.h>

#include <utility>

#include "common/error.hpp"
#include "export/returns/jpeg_writer.hpp"

namespace lissom::exports {

PinholeView::PinholeView(const Lens& lens, int width, int height) : real_(lens), projection_(lens) {
  /// A pinhole spreads what lies further from its axis over ever more pixels: 55°.
  constexpr double kWidestTangent = 1.43;
  constexpr int kStepPixels = 2;
  pinhole_.fx = lens.fx * width / lens.width;
  pinhole_.fy = lens.fy * height / lens.height;
  // In pixels from the axis: left, top, right and bottom. Each moves out while all of it is seen.
  std::array<int, 4> sides{1, 1, 1, 1};
  const auto is_seen = [&](std::size_t side) {
    const bool is_upright = side % 2 == 0;
    if (sides[side] > kWidestTangent * (is_upright ? pinhole_.fx : pinhole_.fy)) return false;
    const double at = (sides[side] - 0.5) * (side < 2 ? -1 : 1);
    const int first = sides[is_upright ? 1 : 0];
    const int last = sides[is_upright ? 3 : 2];
    constexpr int kSamples = 16;
    for (int i = 0; i <= kSamples; ++i) {
      const double along = std::lerp(0.5 - first, last - 0.5, static_cast<double>(i) / kSamples);
      if (!(is_upright ? source_of(at, along) : source_of(along, at))) return false;
    }
    return true;
  };
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (std::size_t side = 0; side < sides.size(); ++side) {
      sides[side] += kStepPixels;
      is_seen(side) ? void(has_grown = true) : void(sides[side] -= kStepPixels);
    }
  }
  constexpr int kLeastPixels = 16;
  pinhole_.cx = sides[0];
  pinhole_.cy = sides[1];
  pinhole_.width = sides[0] + sides[2];
  pinhole_.height = sides[1] + sides[3];
  if (std::min(pinhole_.width, pinhole_.height) < kLeastPixels)
    throw Error("its lens sees nothing ahead");
}

std::optional<Eigen::Vector2f> PinholeView::source_of(double x, double y) const {
  const Vector3 ray(x / pinhole_.fx, y / pinhole_.fy, 1);
  return projection_.project((ray.head<2>() / (ray.norm() + 1)).cast<float>());
}

std::string PinholeView::jpeg_of(const Image& image) const {
  const Pixels recorded = decode(image, HUGE_VAL);
  if (!fits(real_, recorded.recorded_width, recorded.recorded_height))
    throw Error("it is not of the calibrated size");
  Pixels picture;
  picture.width = pinhole_.width;
  picture.height = pinhole_.height;
  picture.rgb.resize(std::size_t{3} * picture.width * picture.height);
  tbb::parallel_for(0, pinhole_.height, [&](int row) {
    std::uint8_t* out = &picture.rgb[std::size_t{3} * picture.width * row];
    for (int column = 0; column < pinhole_.width; ++column) {
      const auto source = source_of(column + 0.5 - pinhole_.cx, row + 0.5 - pinhole_.cy);
      for (const float level : source ? recorded.at(*source) : Vector3f(0, 0, 0))
        *out++ = static_cast<std::uint8_t>(std::lrint(level));
    }
  });
  return as_jpeg(picture);
}

}  // namespace lissom::exports
