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
constexpr int kAngleSteps = 1000;
/// Interpolating between so many costs under a hundredth of a pixel.
constexpr int kStretchSteps = 1024;

/// By how much a pinhole lens lengthens (x, y) / z, given its squared length.
double pinhole_stretch(const Lens& lens, double r2) {
  const auto& [k1, k2, p1, p2, k3, k4, k5, k6] = lens.distortion;
  return (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
}

/// In focal lengths from the centre, and without the tangential terms.
double radius_at(const Lens& lens, double angle_rad) {
  if (lens.model == Lens::Model::kPinhole) {
    const double r = std::tan(angle_rad);
    return r * pinhole_stretch(lens, r * r);
  }
  const auto& k = lens.distortion;
  const double t2 = angle_rad * angle_rad;
  return angle_rad * (1 + t2 * (k[0] + t2 * (k[1] + t2 * (k[2] + t2 * k[3]))));
}

/// How far from the axis `radius` grows before it leaves the image's corners, or turns back. A
/// polynomial that was fitted inside the image does turn back, and would show what lies outside.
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
  const double slope = radius(kSmallRad) / kSmallRad;
  Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
  Eigen::Vector4d right = Eigen::Vector4d::Zero();
  for (int step = 1; step <= kAngleSteps; ++step) {
    const double t = reach * step / kAngleSteps;
    const Eigen::Vector4d powers(std::pow(t, 3), std::pow(t, 5), std::pow(t, 7), std::pow(t, 9));
    normal += powers * powers.transpose();
    right += powers * (radius(t) / slope - t);
  }
  const Eigen::Vector4d k = normal.ldlt().solve(right);
  lens.model = Lens::Model::kFisheye;
  lens.fx *= slope;
  lens.fy *= slope;
  lens.distortion = {k[0], k[1], k[2], k[3]};
  return lens;
}

Projection::Projection(const Lens& lens) : lens_(lens) {
  constexpr int kSteps = 64;
  const double reach = reach_rad(lens, [&](double angle) { return radius_at(lens, angle); });
  const auto rim = static_cast<float>(std::tan(reach / 2));
  rim_squared_ = rim * rim;
  for (int i = 0; lens.model == Lens::Model::kFisheye && i <= kStretchSteps; ++i) {
    const double length = std::max(std::sqrt(1.0 * i / kStretchSteps), 1e-6);
    stretches_.push_back(static_cast<float>(radius_at(lens, 2 * std::atan(length)) / length));
  }
  const float step = rim / kSteps;
  for (int row = -kSteps; row <= kSteps; ++row) {
    for (int column = -kSteps; column <= kSteps; ++column) {
      const Bearing bearing = step * Bearing(column, row);
      if (!place_of(bearing)) continue;
      bounds_.extend(Bearing(bearing.array() - step)).extend(Bearing(bearing.array() + step));
    }
  }
}

[[gnu::flatten]] std::optional<Eigen::Vector2f> Projection::place_of(const Bearing& bearing) const {
  const float squared = bearing.squaredNorm();
  if (!(squared < rim_squared_)) return std::nullopt;
  Eigen::Vector2d bent = bearing.cast<double>();
  if (lens_.model == Lens::Model::kPinhole) {
    const Eigen::Vector2d p = 2 / (1 - squared) * bent;
    const Eigen::Vector2d tangential(lens_.distortion[3], lens_.distortion[2]);
    const double r2 = p.squaredNorm();
    bent = (pinhole_stretch(lens_, r2) + 2 * tangential.dot(p)) * p + r2 * tangential;
  } else {
    const float steps = squared * kStretchSteps;
    const auto i = static_cast<std::size_t>(steps);
    bent *= stretches_[i] + (steps - static_cast<float>(i)) * (stretches_[i + 1] - stretches_[i]);
  }
  const Eigen::Vector2f place((lens_.fx * bent.x() + lens_.cx + 0.5) / lens_.width,
                              (lens_.fy * bent.y() + lens_.cy + 0.5) / lens_.height);
  if (place.x() > 0 && place.y() > 0 && place.x() < 1 && place.y() < 1) return place;
  return std::nullopt;
}

}  // namespace lissom
