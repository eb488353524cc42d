#include "viewer/packing.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/quantile.hpp"
#include "export/wall_directions.hpp"

namespace lissom::viewer {
namespace {

/// So many of the map's own tiles, spread over it, give the usual ranges.
constexpr std::size_t kSampledTiles = 400;
constexpr std::size_t kSurfelsPerSample = 8;
/// The least edge of a tile's cube, which leaves room for the radius of any disc.
constexpr double kLeastEdgeSpacings = 64;
/// A way is drawn in steps of this length, or longer ones if there would be too many.
constexpr double kLeastStepM = 0.05;
constexpr double kMostWaypoints = 50'000;

template <typename Value>
void append_bytes(std::string& bytes, const std::vector<Value>& values) {
  bytes.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Value));
}

template <typename Step>
Step fraction_of(double share) {
  constexpr double kMost = std::numeric_limits<Step>::max();
  return share > 0 ? static_cast<Step>(std::lround(kMost * std::min(share, 1.0))) : 0;
}

std::vector<DenseSurfel> sample_of(const SavedMap& map) {
  std::vector<std::size_t> finest;
  for (std::size_t i = 0; i < map.tiles().size(); ++i) {
    if (map.tiles()[i].level == 0) finest.push_back(i);
  }
  std::vector<DenseSurfel> sample;
  for (std::size_t i = 0; i < finest.size(); i += 1 + finest.size() / kSampledTiles) {
    const std::vector<DenseSurfel> surfels = map.read_tile(finest[i]);
    for (std::size_t j = 0; j < surfels.size(); j += kSurfelsPerSample) {
      sample.push_back(surfels[j]);
    }
  }
  return sample;
}

double edge_m(const SavedTile& tile, double resolution_m) {
  return std::max(tile.bounds.sizes().maxCoeff(),
                  kLeastEdgeSpacings * std::ldexp(resolution_m, tile.level));
}

}  // namespace

Usual::Usual(const SavedMap& map) {
  const std::vector<DenseSurfel> sample = sample_of(map);
  const auto range_of = [&](double left_out, auto field) -> Range {
    std::vector<double> values;
    for (const DenseSurfel& surfel : sample) {
      if (std::isfinite(field(surfel))) values.push_back(field(surfel));
    }
    if (values.empty()) return {};
    const double low = quantile(values, left_out);
    return {low, std::max(quantile(values, 1 - left_out), low + 1e-6)};
  };
  const auto toward = [&](double angle_rad) {
    const Vector3 way(std::cos(angle_rad), std::sin(angle_rad), 0);
    return range_of(0.01, [&](const DenseSurfel& one) { return one.position.dot(way); });
  };
  constexpr double kQuarterRad = EIGEN_PI / 2;
  exports::WallDirections walls;
  walls.add(sample);
  heading_rad = -walls.squaring_turn_rad().value_or(0);
  along = toward(heading_rad);
  across = toward(heading_rad + kQuarterRad);
  // Screens are wider than high, but a map that is nearly square keeps its axes.
  if (across.high - across.low > 1.2 * (along.high - along.low)) {
    heading_rad += kQuarterRad;
    along = std::exchange(across, {-along.high, -along.low});
  }
  x = toward(0);
  y = toward(kQuarterRad);
  z = range_of(0.005, [](const DenseSurfel& one) { return one.position.z(); });
  intensity = range_of(0.02, [](const DenseSurfel& one) { return one.intensity; });
  time_s = range_of(0.001, [](const DenseSurfel& one) { return one.time_s; });
  sigma_m = range_of(0.05, [](const DenseSurfel& one) { return one.sigma_m; });
}

std::string pack_index(std::span<const SavedTile> tiles, double resolution_m) {
  std::vector<std::array<double, 10>> rows;
  for (const SavedTile& tile : tiles) {
    const Vector3& low = tile.bounds.min();
    const Vector3& high = tile.bounds.max();
    rows.push_back({-1, static_cast<double>(tile.surfels), std::ldexp(resolution_m, tile.level),
                    edge_m(tile, resolution_m), low.x(), low.y(), low.z(), high.x(), high.y(),
                    high.z()});
  }
  for (std::size_t i = 0; i < tiles.size(); ++i) {
    for (const std::size_t child : tiles[i].children) rows[child][0] = static_cast<double>(i);
  }
  std::string bytes;
  append_bytes(bytes, rows);
  return bytes;
}

std::string pack_surfels(std::span<const DenseSurfel> surfels, const SavedTile& tile,
                         double resolution_m, const Usual& usual) {
  const double per_edge = 1 / edge_m(tile, resolution_m);
  std::vector<std::array<std::uint16_t, 4>> places;
  std::vector<std::array<std::int8_t, 4>> normals;
  std::vector<std::array<std::uint8_t, 4>> paints;
  std::vector<std::array<std::uint16_t, 2>> histories;
  for (const DenseSurfel& surfel : surfels) {
    const auto fine = fraction_of<std::uint16_t>;
    const Vector3 place = per_edge * (surfel.position - tile.bounds.min());
    places.push_back(
        {fine(place.x()), fine(place.y()), fine(place.z()), fine(per_edge * surfel.radius_m)});
    const auto normal = (INT8_MAX * surfel.normal).array().round().cast<std::int8_t>().eval();
    normals.push_back({normal.x(), normal.y(), normal.z(), 0});
    paints.push_back({surfel.rgb[0], surfel.rgb[1], surfel.rgb[2],
                      fraction_of<std::uint8_t>(usual.intensity.share_of(surfel.intensity))});
    histories.push_back(
        {fine(usual.time_s.share_of(surfel.time_s)), fine(usual.sigma_m.share_of(surfel.sigma_m))});
  }
  std::string bytes;
  append_bytes(bytes, places);
  append_bytes(bytes, normals);
  append_bytes(bytes, paints);
  append_bytes(bytes, histories);
  return bytes;
}

std::string pack_way(std::span<const BodyState> states, std::int64_t first_ns) {
  /// A rig at rest still has a waypoint this often, for the timeline.
  constexpr std::int64_t kLongestPauseNs = 2'000'000'000;
  const auto place = [&](std::size_t i) { return states[i].world_from_body.translation; };
  double length_m = 0;
  for (std::size_t i = 1; i < states.size(); ++i) length_m += (place(i) - place(i - 1)).norm();
  const double step_m = std::max(kLeastStepM, length_m / kMostWaypoints);
  std::vector<std::array<double, 4>> rows;
  for (std::size_t i = 0, last = 0; i < states.size(); ++i) {
    if (i > 0 && i + 1 < states.size() && (place(i + 1) - place(last)).norm() < step_m &&
        states[i + 1].stamp_ns - states[last].stamp_ns < kLongestPauseNs)
      continue;
    rows.push_back({1e-9 * static_cast<double>(states[i].stamp_ns - first_ns), place(i).x(),
                    place(i).y(), place(i).z()});
    last = i;
  }
  std::string bytes;
  append_bytes(bytes, rows);
  return bytes;
}

}  // namespace lissom::viewer
