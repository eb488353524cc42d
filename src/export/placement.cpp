#include "export/placement.hpp"

#include <complex>

#include "common/error.hpp"
#include "export/terrain/floors.hpp"

namespace lissom::exports {
namespace {

/// The smallest turn about z that lays most walls along the axes. Walls at right angles agree in
/// four times their direction, whose mode is found by mean shift.
double squaring_turn_rad(const SavedMap& map, Job& job) {
  constexpr int kBins = 720;
  constexpr double kSpacingM = 0.1;
  constexpr double kUprightSine = 0.1;
  /// Four times the width of the kernel: 2°.
  constexpr double kWidthRad = 0.14;
  std::vector<std::complex<double>> bins(kBins);
  Selection(map).overview(kSpacingM).visit(job, "Finding the walls", [&](auto batch) {
    for (const DenseSurfel& surfel : batch) {
      if (!(std::abs(surfel.normal.z()) < kUprightSine)) continue;
      const std::complex<double> fourfold =
          std::pow(std::complex<double>(surfel.normal.x(), surfel.normal.y()), 4);
      bins[static_cast<int>((std::arg(fourfold) / (2 * EIGEN_PI) + 1) * kBins) % kBins] += fourfold;
    }
  });
  const auto sum_round = [&](const std::complex<double>& direction) {
    std::complex<double> sum;
    for (const std::complex<double>& bin : bins)
      sum += bin * std::exp(-std::pow(std::arg(bin * std::conj(direction)) / kWidthRad, 2) / 2);
    return sum;
  };
  std::complex<double> mode = std::ranges::max(
      bins, {}, [&](const auto& bin) { return std::abs(bin) > 0 ? std::abs(sum_round(bin)) : 0; });
  if (std::abs(mode) == 0) throw Error("The map shows no walls. Leave out --square.");
  for (int step = 0; step < 20; ++step) mode = sum_round(mode);
  return -std::arg(mode) / 4;
}

}  // namespace

Frame frame_for(Product product, const std::optional<Georeference>& georeference,
                const SavedMap* map, Job& job) {
  const ExportOptions& options = job.options;
  const bool is_moved = options.square || options.floor_at_zero || !options.transform.empty();
  std::string crs = options.crs;
  if (crs.empty() && (is_moved || (product & (kPicture | kKitti | kColmap)) != 0)) crs = "world";
  if (product == kAutoware && crs != "world") {
    if (!crs.empty() && crs != "utm")
      throw UsageError("Autoware's map is in its UTM zone, or local. Give --crs utm or world.");
    if (crs.empty())
      crs = georeference && georeference->frame == Georeference::Frame::kEarth &&
                    !georeference->crs.empty()
                ? "utm"
                : "world";
  }
  Frame frame(georeference, crs, options.geoid);
  if (frame.is_angular() && (product & (kCloud | kTum)) == 0)
    throw UsageError("That export cannot be in degrees. Choose a projected --crs, such as utm.");
  if (frame.is_angular() && options.tile_m)
    throw UsageError("Tiles cannot be in degrees. Choose a projected --crs, such as utm.");
  if ((options.square || options.floor_at_zero) && map == nullptr)
    throw UsageError("--square and --floor-at-zero need the map, and this result has none.");
  if (options.square)
    frame = frame.moved(
        {Quaternion(Eigen::AngleAxisd(squaring_turn_rad(*map, job), Vector3::UnitZ()))});
  if (options.floor_at_zero)
    frame = frame.moved(
        {.translation = Vector3(0, 0, -Floors(Selection(*map), job).needed_storeys_m().front())});
  return options.transform.empty() ? frame : frame.moved(transform_of(options.transform));
}

}  // namespace lissom::exports
