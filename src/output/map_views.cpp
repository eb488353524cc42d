#include "output/map_views.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "common/quantile.hpp"
#include "output/grey_image.hpp"

namespace lissom {
namespace {

using Points = std::vector<MapSample::Point>;

constexpr std::size_t kMostSamples = 300'000;
/// One in so many of them serves to frame the views.
constexpr std::size_t kFramingStride = 16;
/// The frame may leave out this share of the surfels on each side.
constexpr double kOutlyingShare = 0.003;
constexpr double kLongestEdgePixels = 1000;
constexpr int kFramePixels = 30;
constexpr float kEdgeOnCosine = 0.5F;
constexpr std::uint8_t kFaintShade = 232;

/// Rows: along most walls, across them, and up.
Matrix3 wall_axes(const Points& points) {
  // Walls at right angles to each other agree in four times their direction.
  std::complex<double> sum;
  for (std::size_t i = 0; i < points.size(); i += kFramingStride) {
    const std::complex<double> level(points[i].normal.x(), points[i].normal.y());
    sum += level * level * level * level;
  }
  return Eigen::AngleAxisd(-std::arg(sum) / 4, Vector3::UnitZ()).toRotationMatrix();
}

Eigen::AlignedBox3d frame_of(const Points& points, const StateView& trajectory,
                             const Matrix3& axes) {
  Eigen::AlignedBox3d frame(Vector3::Constant(-1), Vector3::Constant(1));
  for (int axis = 0; axis < 3 && !points.empty(); ++axis) {
    std::vector<double> values;
    for (std::size_t i = 0; i < points.size(); i += kFramingStride) {
      values.push_back(axes.row(axis).dot(points[i].position.cast<double>()));
    }
    frame.min()[axis] = std::min(frame.min()[axis], quantile(values, kOutlyingShare));
    frame.max()[axis] = std::max(frame.max()[axis], quantile(values, 1 - kOutlyingShare));
  }
  for (const BodyState& state : trajectory) frame.extend(axes * state.world_from_body.translation);
  return frame;
}

std::string x_ray(const MapView& view, const Points& points) {
  const Vector3f depth = Vector3(view.axes.row(0)).cross(Vector3(view.axes.row(1))).cast<float>();
  GreyImage image(view.width, view.height, view.pixel_m);
  Eigen::ArrayXXi counts = Eigen::ArrayXXi::Zero(view.width, view.height);
  // Samples of a surface that faces the eye are wide enough to meet.
  const double pixels_a_sample =
      static_cast<double>(counts.size()) / static_cast<double>(points.size());
  const int reach = std::clamp(static_cast<int>(std::sqrt(pixels_a_sample) + 1), 1, 4);
  for (const auto& [position, normal] : points) {
    const Eigen::Array2d pixel = view.pixel_of(position.cast<double>());
    if (!((pixel >= 0).all() && pixel.x() < view.width && pixel.y() < view.height)) continue;
    const auto x = static_cast<int>(pixel.x());
    const auto y = static_cast<int>(pixel.y());
    if (std::abs(normal.dot(depth)) < kEdgeOnCosine) {
      ++counts(x, y);
    } else {
      image.darken(x - reach, y - reach, x + reach, y + reach, kFaintShade);
    }
  }
  const double usual = counts.sum() / std::max(1.0, static_cast<double>((counts > 0).count()));
  for (int y = 0; y < view.height; ++y) {
    for (int x = 0; x < view.width; ++x) {
      if (counts(x, y) == 0) continue;
      const double shade = kFaintShade * usual / (usual + counts(x, y));
      image.darken(x, y, x, y, static_cast<std::uint8_t>(shade));
    }
  }
  return image.as_png("");
}

}  // namespace

MapSample::MapSample(std::size_t surfels) : stride_(1 + surfels / kMostSamples) {
  points_.reserve(surfels / stride_ + 1);
}

void MapSample::add(std::span<const DenseSurfel> surfels) {
  for (; next_ < surfels.size(); next_ += stride_) {
    points_.push_back({surfels[next_].position.cast<float>(), surfels[next_].normal});
  }
  next_ -= surfels.size();
}

MapViews draw_views(const MapSample& sample, const StateView& trajectory) {
  const Points& points = sample.points();
  Matrix3 axes = wall_axes(points);
  Eigen::AlignedBox3d frame = frame_of(points, trajectory, axes);
  if (frame.sizes().y() > frame.sizes().x()) {  // Pages are wider than high.
    axes = Eigen::AngleAxisd(-EIGEN_PI / 2, Vector3::UnitZ()) * axes;
    frame = frame_of(points, trajectory, axes);
  }
  const double pixel_m = frame.sizes().maxCoeff() / kLongestEdgePixels;
  const auto view_with = [&](int upward) {
    MapView view;
    view.axes << axes.row(0), -axes.row(upward);
    view.pixel_m = pixel_m;
    view.width = static_cast<int>(kLongestEdgePixels) + 2 * kFramePixels;
    view.height = static_cast<int>(frame.sizes()[upward] / pixel_m) + 3 * kFramePixels;
    view.corner_m = {frame.center().x() - pixel_m * view.width / 2,
                     -frame.max()[upward] - pixel_m * kFramePixels};
    if (!points.empty()) view.png = x_ray(view, points);
    return view;
  };
  return {view_with(1), view_with(2)};
}

}  // namespace lissom
