#include "export/returns/pinhole_view.hpp"

#include <gmock/gmock.h>

#include "sensors/pixels.hpp"

namespace lissom::exports {
namespace {

TEST(PinholeView, StraightensAFisheyeAndHasNoBlankPixel) {
  const Lens lens{Lens::Model::kFisheye, 320, 240, 110, 110, 150.5, 125.5, {}};
  // Red and green tell each pixel's direction, by the equidistant model.
  Image image{.width = 320, .height = 240};
  for (int y = 0; y < lens.height; ++y) {
    for (int x = 0; x < lens.width; ++x) {
      const Eigen::Vector2d angles((x - lens.cx) / lens.fx, (y - lens.cy) / lens.fy);
      const Eigen::Vector2d tangents = std::tan(std::min(angles.norm(), 1.3)) * angles.normalized();
      for (const double level : {128 + 60 * tangents.x(), 128 + 60 * tangents.y(), 200.0})
        image.data.push_back(static_cast<char>(std::lround(std::clamp(level, 0.0, 255.0))));
    }
  }
  const PinholeView view(lens, lens.width, lens.height);
  const Lens& pinhole = view.lens();
  EXPECT_GT(pinhole.width, 280);
  const Pixels picture = decode({.data = view.jpeg_of(image), .is_compressed = true}, HUGE_VAL);
  ASSERT_EQ(picture.width, pinhole.width);
  for (const int y : {0, pinhole.height / 3, pinhole.height - 1}) {
    for (const int x : {0, pinhole.width / 3, pinhole.width - 1}) {
      const std::uint8_t* rgb = &picture.rgb[std::size_t{3} * (y * pinhole.width + x)];
      EXPECT_NEAR(rgb[0], 128 + 60 * (x + 0.5 - pinhole.cx) / pinhole.fx, 2.5);
      EXPECT_NEAR(rgb[1], 128 + 60 * (y + 0.5 - pinhole.cy) / pinhole.fy, 2.5);
      EXPECT_NEAR(rgb[2], 200, 3);
    }
  }
}

}  // namespace
}  // namespace lissom::exports
