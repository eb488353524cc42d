#include "export/drawings/floor_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "output/grey_image.hpp"

namespace lissom::exports {
namespace {

constexpr double kUsualPixels = 4e7;
constexpr double kMaxPixels = 2.5e8;
constexpr double kMaxEdgePixels = 60'000;
constexpr int kMarginPixels = 16;
constexpr int kMinWidthPixels = 160;

/// The cut is a slab, so that a wall shows though the LiDAR saw only a stripe of it.
constexpr double kCutHalfM = 0.3;
/// Below the cut, this deep belongs to the same storey.
constexpr double kStoreyDepthM = 2.4;
constexpr float kUprightCosine = 0.5F;

constexpr std::uint8_t kCutShade = 0;
constexpr std::uint8_t kLowWallShade = 130;
constexpr double kDeepShade = 245;
constexpr double kShallowShade = 185;

double choose_pixel_m(const Eigen::Vector2d& sizes_m, double finest_m,
                      std::optional<double> asked_m) {
  const auto fits = [&](double pixel_m, double most) {
    return (sizes_m / pixel_m).prod() < most && sizes_m.maxCoeff() / pixel_m < kMaxEdgePixels;
  };
  double pixel_m = finest_m;
  while (!fits(pixel_m, kUsualPixels)) pixel_m = round_number_below(2.5 * pixel_m);
  if (asked_m && !fits(*asked_m, kMaxPixels)) {
    throw UsageError(
        fmt::format("A plan of {:.0f} × {:.0f} m would have too many pixels of {:g} m. "
                    "Try --resolution {:g}.",
                    sizes_m.x(), sizes_m.y(), *asked_m, pixel_m));
  }
  return asked_m.value_or(pixel_m);
}

/// `corner` is the picture's upper left, in metres.
void draw_surfel(GreyImage& image, const DenseSurfel& surfel, double cut_m,
                 const Eigen::Vector2d& corner, double pixel_m) {
  const double depth_m = cut_m - surfel.position.z();
  if (depth_m < -kCutHalfM || depth_m > kStoreyDepthM || surfel.normal.z() < -kUprightCosine)
    return;
  std::uint8_t shade = depth_m < kCutHalfM ? kCutShade : kLowWallShade;
  if (surfel.normal.z() > kUprightCosine) {
    shade =
        static_cast<std::uint8_t>(std::lerp(kShallowShade, kDeepShade, depth_m / kStoreyDepthM));
  }
  const Eigen::Array2d middle(surfel.position.x() - corner.x(), corner.y() - surfel.position.y());
  // The disc's own extent, less the half pixel that rounding adds on average.
  const Eigen::Array2d slant =
      (1 - surfel.normal.head<2>().array().square()).max(0).sqrt().cast<double>();
  const Eigen::Array2d reach = (surfel.radius_m * slant - pixel_m / 4).max(0);
  const Eigen::Array2i low = ((middle - reach) / pixel_m).cast<int>();
  const Eigen::Array2i high = ((middle + reach) / pixel_m).cast<int>();
  image.darken(low.x(), low.y(), high.x(), high.y(), shade);
}

void draw_scale_bar(GreyImage& image, int width, int top, int dot, double pixel_m) {
  const double length_m = round_number_below(width * pixel_m / 4);
  const int right = kMarginPixels + static_cast<int>(std::lround(length_m / pixel_m));
  image.darken(kMarginPixels, top + 2 * dot, right - 1, top + 3 * dot - 1, 0);
  image.print(fmt::format("{:g} m", length_m), right + 3 * dot, top, dot);
}

}  // namespace

void write_floor_plan(OutputFile& file, const Selection& selection, const Cut& cut, Job& job) {
  std::vector<std::pair<std::size_t, double>> shown;
  Box3 bounds;
  job.begin("Reading", selection.blocks().size());
  for (std::size_t i = 0; i < selection.blocks().size(); ++i) {
    job.advance();
    const Box3& own = selection.blocks()[i].bounds;
    const double cut_m = cut.depth_at(own.center());
    if (own.min().z() > cut_m + kCutHalfM || own.max().z() < cut_m - kStoreyDepthM) continue;
    shown.emplace_back(i, cut_m);
    bounds.extend(own);
  }
  if (shown.empty()) {
    throw UsageError(
        fmt::format("Nothing lies at the height of the cut. Give a --height from {:.1f} to {:.1f}.",
                    selection.bounds().min().z(), selection.bounds().max().z()));
  }

  const Eigen::Vector2d sizes_m = bounds.sizes().head<2>();
  const double pixel_m = choose_pixel_m(sizes_m, selection.spacing_m(), job.options.resolution_m);
  const Eigen::Vector2d corner(pixel_m * (std::floor(bounds.min().x() / pixel_m) - kMarginPixels),
                               pixel_m * (std::ceil(bounds.max().y() / pixel_m) + kMarginPixels));
  const Eigen::Array2i size = (sizes_m / pixel_m).array().ceil().cast<int>() + 2 * kMarginPixels;
  const int width = std::max(size.x(), kMinWidthPixels);
  const int dot = 2 + width / 600;
  GreyImage image(width, size.y() + 5 * dot + kMarginPixels, pixel_m);
  job.begin("Drawing", shown.size());
  for (const auto& [index, cut_m] : shown) {
    job.advance();
    for (const DenseSurfel& surfel : selection.read(index)) {
      draw_surfel(image, surfel, cut_m, corner, pixel_m);
    }
  }
  draw_scale_bar(image, width, size.y(), dot, pixel_m);
  file.write(image.as_png(
      fmt::format("pixel_m {:g} left_m {:.4f} top_m {:.4f}", pixel_m, corner.x(), corner.y())));
}

}  // namespace lissom::exports
