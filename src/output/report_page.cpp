#include "output/report_page.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/durations.hpp"
#include "geometry/rotation.hpp"
#include "output/page_parts.hpp"
#include "output/report_figure.hpp"

namespace lissom {
namespace {

using namespace page;

constexpr std::string_view kKey = R"(<figcaption><small>
<svg><path class="way" d="M2 6h22"/></svg> trajectory
<svg><path class="odometry" d="M2 6h22"/></svg> without loops
<svg><path class="weak" d="M5 6h16"/></svg> weak tracking
<svg><circle class="start" cx="19" cy="6" r="5"/></svg> start
<svg><circle class="loop" cx="19" cy="6" r="5"/></svg> loop closure
</small></figcaption>)";

std::string key_figures(const Report& report, const StateView& trajectory) {
  double length_m = 0;
  BodyState before = trajectory.front();
  for (const BodyState& state : trajectory) {
    if (!is_leap(before, state, report.mapper.tracking.restarts_ns))
      length_m += (state.world_from_body.translation - before.world_from_body.translation).norm();
    before = state;
  }
  std::string text;
  const auto add = [&](std::string_view name, const std::string& value) {
    text += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", name, value);
  };
  const MapperSummary& mapper = report.mapper;
  const bool has_recording = report.merged.empty() && !report.is_edit;
  if (has_recording) add("Recorded", duration_in_words(report.input.seconds));
  add("Travelled", fmt::format("{:.1f} m", length_m));
  if (has_recording) add("Sweeps", std::to_string(report.input.sweeps));
  if (!report.merged.empty()) add("Maps", std::to_string(report.merged.size()));
  if (mapper.surfels > 0) {
    add("Surfels", std::to_string(mapper.surfels));
    add("Spacing", fmt::format("{:g} cm", 100 * mapper.resolution_m));
    add("Surface", fmt::format("{:.0f} m²", mapper.area_m2));
  }
  add("Loops", std::to_string(mapper.loops.size()));
  add("Mapped in", duration_in_words(report.wall_s));
  return "<dl>" + text + "</dl>\n";
}

/// Times are told as the warnings tell them, so that they can be given to --from.
std::string events(const Report& report, std::int64_t first_ns) {
  const auto time = [&](std::int64_t stamp_ns) {
    const double since_s = 1e-9 * static_cast<double>(stamp_ns - first_ns);
    return fmt::format("{:.1f} s", report.from_s + std::max(since_s, 0.0));
  };
  std::vector<Row> weak;
  for (const WeakStretch& stretch : report.mapper.weak_stretches) {
    weak.push_back({time(stretch.begin_ns), time(stretch.end_ns), stretch.cause});
  }
  constexpr std::array kSources{"Overlap", "Its shape", "The last pass", "An edit"};
  std::vector<Row> loops;
  for (const LoopClosure& closure : report.mapper.loops) {
    loops.push_back({time(closure.stamp_ns), kSources.at(static_cast<std::size_t>(closure.source)),
                     fmt::format("{:.3f} m", closure.correction_m), std::to_string(closure.nodes),
                     fmt::format("{:.0f} ms", 1000 * closure.pause_s)});
  }
  return section("weak", "Where tracking was weak", {"From", "To", "Why"}, weak, "Nowhere.") +
         section("loops", "Loops", {"Time", "Found by", "Correction", "Nodes moved", "Pause"},
                 loops, "None was closed.");
}

void add_intrinsics(const Intrinsics& found, std::vector<Row>& rows) {
  const auto add = [&](const char* name, const std::vector<double>& values, double scale,
                       const char* unit) {
    double most = 0;
    for (const double value : values) most = std::max(most, scale * std::abs(value));
    if (most > 0) rows.push_back({name, fmt::format("up to {:.2g}{}", most, unit)});
  };
  add("Lasers' ranges were off by", found.laser_range_m, 1000, " mm");
  add("Lasers' elevations were off by", found.laser_elevation_rad, degrees(1), "°");
  add("Lasers' azimuths were off by", found.laser_azimuth_rad, degrees(1), "°");
  add("All beams were bent by", found.beam_field_rad, degrees(1), "°");
  add("The encoder was off by", found.encoder_rad, degrees(1), "°");
  add("Slanted surfaces were off by", {found.slant_m}, 1000, " mm");
  add("Bright and dark surfaces were off by", {found.brightness_m}, 1000, " mm");
  add("Lasers' intensities were scaled by a factor of", found.laser_gain, 1, "");
  add("Intensities were scaled for their range by a factor of", found.range_gain, 1, "");
  add("Gyroscope's scales and axes were off by", found.gyro_scale, 100, " %");
  add("Accelerometer's scales and axes were off by", found.accel_scale, 100, " %");
}

std::string calibration_section(const MapperSummary& mapper) {
  const auto triple = [](const Vector3& values, std::string_view unit) {
    return fmt::format("{:.4f}, {:.4f}, {:.4f}{}", values.x(), values.y(), values.z(), unit);
  };
  const Calibration& found = mapper.calibration;
  const Quaternion& turn = found.imu_from_lidar.rotation;
  std::vector<Row> rows{
      {"LiDAR's position in the IMU's frame", triple(found.imu_from_lidar.translation, " m")},
      {"LiDAR's rotation, as qx, qy, qz, qw",
       triple(turn.vec(), fmt::format(", {:.4f}", turn.w()))},
      {"IMU's stamps are late by", fmt::format("{:.1f} ms", 1000 * found.imu_lag_s)},
      {"Gyroscope's bias", triple(found.gyro_bias_rad_s, " rad/s")},
      {"Accelerometer's bias", triple(found.accel_bias_m_s2, " m/s²")}};
  if (!mapper.used_imu) rows.clear();
  add_intrinsics(mapper.intrinsics, rows);
  return section("calibration", "Calibration", {}, rows,
                 "No IMU was used, and the LiDAR showed no error of its own.");
}

std::string timing_section(const Report& report) {
  std::vector<Row> rows;
  for (const auto& [stage, seconds] : report.stage_times) {
    std::string& name = rows.emplace_back(Row{stage, fmt::format("{:.2f} s", seconds)}).front();
    std::ranges::replace(name, '_', ' ');
  }
  rows.push_back({"all, as stages overlap", fmt::format("{:.2f} s", report.wall_s)});
  rows.push_back({"peak memory", fmt::format("{:.0f} MiB", report.peak_memory_mb)});
  return section("timing", "Timing", {}, rows);
}

}  // namespace

std::string as_page(const Report& report, const MapViews& views, const StateView& trajectory,
                    const StateView& odometry) {
  const auto figure = [&](std::string_view id, std::string_view title, const MapView& view) {
    return fmt::format("<h2>{}</h2><figure id=\"{}\">{}{}</figure>\n", title, id,
                       as_figure(view, report.mapper, trajectory, odometry), kKey);
  };
  return opening(report.input_name) + verdict(report.mapper) + key_figures(report, trajectory) +
         (report.mapper.accuracy.absolute_m
              ? "<p><a href=\"accuracy.html\">The statement of accuracy</a></p>\n"
              : "") +
         findings_sections(report.mapper) + figure("plan", "From above", views.plan) +
         figure("side", "From the side", views.side) +
         events(report, report.first_ns.value_or(trajectory.front().stamp_ns)) +
         calibration_section(report.mapper) + timing_section(report);
}

}  // namespace lissom
