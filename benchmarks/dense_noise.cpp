// Maps simulated walks, and prints how far raw returns and fused surfels lie from flat areas.
// With a file name, it also draws a cross-section of a wall as SVG. See docs/dense-map.md.

#include <fmt/core.h>
#include <fmt/os.h>

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <utility>
#include <vector>

#include "mapper/mapper.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/simulation.hpp"

namespace lissom::simulation {
namespace {

constexpr double kAreaRadiusM = 0.7;  // As in the paper.
constexpr double kAreaDepthM = 0.07;

using Points = std::vector<Vector3>;

struct FlatArea {
  Vector3 centre;
  Vector3 normal;

  [[nodiscard]] bool holds(const Vector3& point) const {
    return (point - centre).squaredNorm() < kAreaRadiusM * kAreaRadiusM &&
           std::abs(normal.dot(point - centre)) < kAreaDepthM;
  }
};

/// Bare floor and outer walls of furnished_rooms().
const std::vector<FlatArea> kFlatAreas{
    {{2.0, 2.6, 0}, Vector3::UnitZ()},   {{3.5, 5.7, 0}, Vector3::UnitZ()},
    {{5.8, 1.5, 0}, Vector3::UnitZ()},   {{9.6, 1.6, 0}, Vector3::UnitZ()},
    {{10.0, 4.8, 0}, Vector3::UnitZ()},  {{2.6, 0, 1.4}, Vector3::UnitY()},
    {{4.4, 7, 1.4}, -Vector3::UnitY()},  {{9.0, 7, 1.5}, -Vector3::UnitY()},
    {{12, 4.6, 1.4}, -Vector3::UnitX()}, {{0, 5.7, 1.4}, Vector3::UnitX()}};

/// A level slice through the 8 cm wall of furnished_rooms(), where it ends at a door.
const Eigen::AlignedBox3d kSlice(Vector3(6.86, 2.0, 1.25), Vector3(7.14, 2.9, 1.33));
const Eigen::AlignedBox2d kWall(Eigen::Vector2d(6.96, 2.1), Eigen::Vector2d(7.04, 2.9));

bool is_wanted(const Vector3& point) {
  return kSlice.contains(point) ||
         std::ranges::any_of(kFlatAreas, [&](const FlatArea& area) { return area.holds(point); });
}

/// What lies on the flat areas and in the slice, in the true frame.
struct Clouds {
  Points raw;  ///< Placed with the true poses.
  Points fused;
};

void add_returns(const Sweep& sweep, const Simulation& simulation, Points& raw) {
  float posed_s = -1;
  Pose pose;
  for (const LidarReturn& echo : sweep.returns) {
    if (std::exchange(posed_s, echo.offset_s) != echo.offset_s) {
      pose = simulation.lidar_state(sweep.stamp_ns + std::llround(1e9 * posed_s)).world_from_body;
    }
    const Vector3 point = pose * echo.position.cast<double>();
    if (is_wanted(point)) raw.push_back(point);
  }
}

Clouds map_walk(const Scenario& scenario) {
  Simulation simulation(furnished_rooms(), scenario);
  Mapper mapper(Settings(), simulation.rig());
  Clouds clouds;
  while (auto measurement = simulation.next()) {
    if (const auto* sweep = std::get_if<Sweep>(&*measurement)) {
      add_returns(*sweep, simulation, clouds.raw);
    }
    std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
  }
  mapper.finish();
  const Pose truth_from_map =
      compare_with_truth(mapper.trajectory(), simulation, Body::kImu).truth_from_estimate;
  mapper.visit_surfels([&](std::span<const DenseSurfel> surfels) {
    for (const DenseSurfel& surfel : surfels) {
      const Vector3 point = truth_from_map * surfel.position;
      if (is_wanted(point)) clouds.fused.push_back(point);
    }
  });
  return clouds;
}

struct AreaFigures {
  double distance_mm = 0;  ///< From the plane that fits the area's own points best.
  double points = 0;
};

/// Means over the flat areas.
AreaFigures measure(const Points& points) {
  AreaFigures sums;
  for (const FlatArea& area : kFlatAreas) {
    Points held;
    std::ranges::copy_if(points, back_inserter(held), [&](auto& one) { return area.holds(one); });
    Eigen::Map<Eigen::Matrix3Xd> columns(held.at(0).data(), 3, std::ssize(held));
    columns.colwise() -= Vector3(columns.rowwise().mean());
    Eigen::SelfAdjointEigenSolver<Matrix3> solver;
    solver.computeDirect(columns.lazyProduct(columns.transpose()));
    const Vector3 normal = solver.eigenvectors().col(0);
    sums.distance_mm += 1e3 * normal.transpose().lazyProduct(columns).cwiseAbs().mean();
    sums.points += static_cast<double>(held.size());
  }
  const auto count = static_cast<double>(kFlatAreas.size());
  return {sums.distance_mm / count, sums.points / count};
}

/// One panel of the picture, at a pixel a millimetre. The wall runs from left to right.
void draw_slice(fmt::ostream& svg, int top, const char* title, const Points& points) {
  const auto pixel = [](const auto& point) -> Eigen::Vector2d {
    return 1e3 * (point.template head<2>() - kSlice.min().head<2>()).reverse();
  };
  const Eigen::Vector2d corner = pixel(kWall.min());
  const Eigen::Vector2d size = pixel(kWall.max()) - corner;
  svg.print("<g transform='translate(0 {})'>\n<text x='10' y='20'>{}</text>\n", top, title);
  svg.print("<rect x='{:.0f}' y='{:.0f}' width='{:.0f}' height='{:.0f}' fill='#ddd'/>\n",
            corner.x(), corner.y(), size.x(), size.y());
  svg.print("<path stroke='#14539a' stroke-width='2.5' stroke-linecap='round' d='");
  for (const Vector3& point : points) {
    if (kSlice.contains(point)) svg.print("M{:.1f} {:.1f}h0", pixel(point).x(), pixel(point).y());
  }
  svg.print("'/>\n</g>\n");
}

void draw(const char* path, const Clouds& clouds) {
  const Eigen::Vector3i size = (1e3 * kSlice.sizes()).array().round().cast<int>();
  fmt::ostream svg = fmt::output_file(path);
  svg.print("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {} {}'", size.y(), 2 * size.x());
  svg.print(" font-family='sans-serif' font-size='18'>\n");
  svg.print("<rect width='100%' height='100%' fill='white'/>\n");
  draw_slice(svg, 0, "Returns, placed with the true poses", clouds.raw);
  draw_slice(svg, size.x(), "Surfels", clouds.fused);
  svg.print("</svg>\n");
}

Clouds print_row(const char* name, const ScannerOptions& scanner, double duration_s) {
  Scenario scenario;
  scenario.duration_s = duration_s;
  scenario.scanner = scanner;
  scenario.scanner.wear = scenario.imu.wear = 1;
  Clouds clouds = map_walk(scenario);
  const AreaFigures raw = measure(clouds.raw);
  const AreaFigures fused = measure(clouds.fused);
  fmt::print("| {}, σ {:.0f} mm | {:.0f} s | {:.0f} | {:.0f} | {:.1f} mm | {:.1f} mm | {:.1f} |\n",
             name, 1e3 * scanner.range_noise_m, duration_s, raw.points, fused.points,
             raw.distance_mm, fused.distance_mm, raw.distance_mm / fused.distance_mm);
  return clouds;
}

void run(const char* picture_path) {
  const ScannerOptions line{
      .kind = ScannerKind::kSpinningLine, .firings = 1080, .range_noise_m = 0.018};
  const ScannerOptions fan{.firings = 1800, .range_noise_m = 0.015};
  const ScannerOptions wide_fan{
      .firings = 1024, .beams = 64, .vertical_field_deg = 45, .range_noise_m = 0.015};
  fmt::print("| Scanner | Walk | Returns | Surfels | Raw | Fused | Gain |\n");
  fmt::print("|---|---|---|---|---|---|---|\n");
  print_row("Spinning line", line, 30);
  const Clouds clouds = print_row("Spinning line", line, 180);
  print_row("16 beams", fan, 30);
  print_row("64 beams", wide_fan, 30);
  if (picture_path != nullptr) draw(picture_path, clouds);
}

}  // namespace
}  // namespace lissom::simulation

int main(int argument_count, char** arguments) {
  lissom::simulation::run(argument_count > 1 ? arguments[1] : nullptr);
}
