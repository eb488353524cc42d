#include "sensors/projection.hpp"

#include <fmt/core.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Beyond this, a lens shows mostly its own housing and the rig.
const double kWidestRad = radians(88);
// Finds the edge of the field of view to a tenth of a degree.
constexpr int kAngleSteps = 1000;
/// Interpolating between so many costs under a hundredth of a pixel.
constexpr int kFisheyeTableSteps = 1024;

/// The radial distortion of a pinhole lens: the factor on (x, y) / z, given its squared length.
double radial_factor(const Lens& lens, double r2) {
  const auto& [k1, k2, p1, p2, k3, k4, k5, k6] = lens.distortion;
  return (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
}

/// In focal lengths from the centre, and without the tangential terms.
double radius_at(const Lens& lens, double angle_rad) {
  if (lens.model == Lens::Model::kPinhole) {
    const double r = std::tan(angle_rad);
    return r * radial_factor(lens, r * r);
  }
  const auto& k = lens.distortion;
  const double t2 = angle_rad * angle_rad;
  return angle_rad * (1 + t2 * (k[0] + t2 * (k[1] + t2 * (k[2] + t2 * k[3]))));
}

/// How far from the axis `radius` grows before it leaves the image's corners, or folds back. A
/// polynomial that was fitted inside the image does fold back, and would show what lies outside.
double reach_rad(const Lens& lens, const std::function<double(double)>& radius) {
  const double corner = std::hypot(std::max(lens.cx + 1, lens.width - lens.cx) / lens.fx,
                                   std::max(lens.cy + 1, lens.height - lens.cy) / lens.fy);
  const double step_rad = kWidestRad / kAngleSteps;
  double before = 0;
  int steps = 0;
  for (; steps < kAngleSteps && before < corner; ++steps) {
    const double next = radius((steps + 1) * step_rad);
    if (!(next > before)) break;
    before = next;
  }
  return steps * step_rad;
}

}  // namespace

std::string fault_of(const Lens& lens) {
  constexpr double kMaxFocalInWidths = 50;
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (lens.width < 2 || lens.height < 2) {
    return fmt::format("its size is {} × {} pixels", lens.width, lens.height);
  }
  for (const double focal : {lens.fx, lens.fy}) {
    if (!(focal > lens.width / kMaxFocalInWidths && focal < lens.width * kMaxFocalInWidths)) {
      return fmt::format("its focal length is {:g} pixels", focal);
    }
  }
  if (!std::ranges::all_of(lens.distortion, is_finite) || !is_finite(lens.cx + lens.cy)) {
    return "it has values that are not numbers";
  }
  return Projection(lens).bounds().isEmpty() ? "it puts nothing inside the image" : "";
}

bool fits(const Lens& lens, double width, double height) {
  return std::abs(height - width * lens.height / lens.width) <= 1;  // Scaling rounds.
}

Lens as_fisheye(Lens lens, const std::function<double(double)>& radius) {
  constexpr double kSmallRad = 1e-4;
  const double reach = reach_rad(lens, radius);
  const double focal_scale = radius(kSmallRad) / kSmallRad;
  Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
  Eigen::Vector4d right = Eigen::Vector4d::Zero();
  for (int step = 1; step <= kAngleSteps; ++step) {
    const double t = reach * step / kAngleSteps;
    const Eigen::Vector4d powers(std::pow(t, 3), std::pow(t, 5), std::pow(t, 7), std::pow(t, 9));
    normal += powers * powers.transpose();
    right += powers * (radius(t) / focal_scale - t);
  }
  const Eigen::Vector4d k = normal.ldlt().solve(right);
  lens.model = Lens::Model::kFisheye;
  lens.fx *= focal_scale;
  lens.fy *= focal_scale;
  lens.distortion = {k[0], k[1], k[2], k[3]};
  return lens;
}

Projection::Projection(const Lens& lens) : lens_(lens) {
  constexpr int kSteps = 64;
  const double reach = reach_rad(lens, [&](double angle) { return radius_at(lens, angle); });
  const auto max_radius = static_cast<float>(std::tan(reach / 2));
  max_squared_radius_ = max_radius * max_radius;
  for (int i = 0; lens.model == Lens::Model::kFisheye && i <= kFisheyeTableSteps; ++i) {
    const double length = std::max(std::sqrt(1.0 * i / kFisheyeTableSteps), 1e-6);
    fisheye_factors_.push_back(static_cast<float>(radius_at(lens, 2 * std::atan(length)) / length));
  }
  const float step = max_radius / kSteps;
  for (int row = -kSteps; row <= kSteps; ++row) {
    for (int column = -kSteps; column <= kSteps; ++column) {
      const Bearing bearing = step * Bearing(column, row);
      if (!project(bearing)) continue;
      bounds_.extend(Bearing(bearing.array() - step)).extend(Bearing(bearing.array() + step));
    }
  }
}

[[gnu::flatten]] std::optional<Eigen::Vector2f> Projection::project(const Bearing& bearing) const {
  const float squared = bearing.squaredNorm();
  if (!(squared < max_squared_radius_)) return std::nullopt;
  Eigen::Vector2d distorted = bearing.cast<double>();
  if (lens_.model == Lens::Model::kPinhole) {
    const Eigen::Vector2d p = 2 / (1 - squared) * distorted;
    const Eigen::Vector2d tangential(lens_.distortion[3], lens_.distortion[2]);
    const double r2 = p.squaredNorm();
    distorted = (radial_factor(lens_, r2) + 2 * tangential.dot(p)) * p + r2 * tangential;
  } else {
    const float steps = squared * kFisheyeTableSteps;
    const auto i = static_cast<std::size_t>(steps);
    distorted *= fisheye_factors_[i] +
                 (steps - static_cast<float>(i)) * (fisheye_factors_[i + 1] - fisheye_factors_[i]);
  }
  Eigen::Vector2f image_point((lens_.fx * distorted.x() + lens_.cx + 0.5) / lens_.width,
                              (lens_.fy * distorted.y() + lens_.cy + 0.5) / lens_.height);
  if (image_point.x() > 0 && image_point.y() > 0 && image_point.x() < 1 && image_point.y() < 1)
    return image_point;
  return std::nullopt;
}

}  // namespace lissom
