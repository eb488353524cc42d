#include "recording/recording.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "recording/bags/bag_source.hpp"
#include "recording/containers/container_file.hpp"
#include "recording/inputs.hpp"
#include "recording/io/byte_source.hpp"
#include "recording/scans/scan_source.hpp"
#include "recording/stamps.hpp"
#include "recording/stream/selection.hpp"
#include "recording/survey/gnss_log.hpp"
#include "sensors/image_queue.hpp"

namespace lissom {
namespace {

std::unique_ptr<Source> open_source(const std::vector<Path>& inputs, const Settings& settings,
                                    Warnings& warnings) {
  auto input = recognise_inputs(inputs);
  if (const auto* pieces = std::get_if<LibraryFiles>(&input)) {
    return open_with_library(*pieces, settings);
  }
  if (const auto* bag = std::get_if<BagFiles>(&input)) {
    return open_bag(bag->files, inputs.front(), settings, warnings);
  }
  return open_scans(std::get<ScanSet>(std::move(input)), settings, warnings);
}

std::string extrinsics_in_words(const Rig& rig, std::string_view origin) {
  if (!rig.imu_from_lidar) return "not given, so it is found from the motion";
  const auto& [rotation, translation] = *rig.imu_from_lidar;
  return fmt::format("[{:.4f}, {:.4f}, {:.4f}, {:.4f}, {:.4f}, {:.4f}, {:.4f}], from {}",
                     translation.x(), translation.y(), translation.z(), rotation.x(), rotation.y(),
                     rotation.z(), rotation.w(), origin);
}

bool is_lone_log(const Path& file) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(file, ignored) &&
         !starts_a_container(InputFile(file).view_up_to(0, 128)) && is_gnss_log(file);
}

RecordingDescription describe_log(const Path& file) {
  Warnings warnings;
  const auto [format, fixes] = read_gnss_log(file, warnings);
  const auto [first, last] = std::ranges::minmax(fixes, {}, &Fix::stamp_ns);
  return {format,
          {.seconds = seconds_of(last.stamp_ns - first.stamp_ns), .fixes = std::ssize(fixes)},
          {},
          {{"first fix",
            fmt::format("{:.7f}° north, {:.7f}° east", first.latitude_deg, first.longitude_deg)},
           {"heights", !first.height_m      ? "none"
                       : first.is_above_sea ? "above the sea"
                                            : "above the ellipsoid"}},
          warnings.lines()};
}

}  // namespace

/// An input from its opening to its last measurement.
struct OpenInput {
  OpenInput(const std::vector<Path>& inputs, const Settings& settings)
      : source(open_source(inputs, settings, warnings)),
        selection(*source, settings),
        name(inputs.front().string()),
        rig(source->overview().rig),
        limits(settings.lidar) {
    if (settings.lidar.pose_in_imu) {
      rig.imu_from_lidar = settings.lidar.pose_in_imu;
      rig.is_mounting_guessed = false;
    }
    if (!rig.has_imu) rig.imu_from_lidar.reset();
  }

  /// Empty if the input can be mapped.
  [[nodiscard]] std::string obstacle() const {
    const std::string& text = source->overview().obstacle;
    return text.empty() ? text : fmt::format("{} {}", name, text);
  }

  /// Empty unless there were returns, and all were dropped.
  [[nodiscard]] std::string why_out_of_range() const {
    constexpr double kLongestSiteM = 2e5;
    const auto [nearest_m, farthest_m] = warnings.dropped_ranges_m;
    if (farthest_m < nearest_m || gave_a_sweep) return {};
    const std::string_view advice =
        nearest_m > kLongestSiteM ? "They seem to be in a map's coordinates, such as UTM. Give "
                                    "each scan in the scanner's own frame"
        : nearest_m > limits.max_range_m
            ? "If they are in millimetres or centimetres, convert them to metres. If they are in a "
              "site's coordinates, give each scan in the scanner's own frame"
            : "Give them in metres, or change those settings";
    return fmt::format(
        "{} has no LiDAR return to map: its returns lie {:.7g} to {:.7g} m from the origin, and "
        "lidar.min_range_m and lidar.max_range_m keep {:g} to {:g} m. {}.",
        name, std::round(nearest_m * 1e3) / 1e3, std::round(farthest_m * 1e3) / 1e3,
        limits.min_range_m, limits.max_range_m, advice);
  }

  Warnings warnings;
  std::unique_ptr<Source> source;
  Selection selection;
  std::string name;
  Rig rig;
  Settings::Lidar limits;
  bool gave_a_sweep = false;
};

RecordingDescription describe_recording(const std::vector<std::filesystem::path>& inputs,
                                        const Settings& settings) {
  if (inputs.size() == 1 && is_lone_log(inputs.front())) return describe_log(inputs.front());
  OpenInput reader(inputs, settings);
  while (const auto reading = reader.selection.next(reader.warnings)) {
    reader.gave_a_sweep = reader.gave_a_sweep || std::holds_alternative<CountedSweep>(*reading);
  }
  reader.selection.take_fixes();
  reader.selection.take_wheels();
  InputTotals totals = reader.selection.totals();
  if (settings.gnss.enabled && !settings.gnss.log.empty())
    totals.fixes =
        std::ssize(read_gnss_log(file_of_setting("gnss.log", settings.gnss.log, inputs.front()),
                                 reader.warnings)
                       .fixes);
  for (const ResultFinding& pause : reader.selection.lapses().long_pauses())
    reader.warnings.add(pause);
  std::vector<std::string> warnings = reader.warnings.lines();
  for (const std::string& obstacle : {reader.why_out_of_range(), reader.obstacle()}) {
    if (!obstacle.empty()) warnings.insert(warnings.begin(), obstacle);
  }
  const Overview& overview = reader.source->overview();
  std::vector<Finding> findings = overview.findings;
  if (reader.rig.has_imu) {
    const std::string origin =
        settings.lidar.pose_in_imu ? "lidar.pose_in_imu" : overview.extrinsics_origin;
    findings.push_back({"mounting", extrinsics_in_words(reader.rig, origin)});
  } else {
    findings.push_back({"IMU", settings.imu.enabled ? "none" : "switched off"});
  }
  for (const std::string& note : reader.warnings.notes()) findings.push_back({"note", note});
  return {overview.format, totals, overview.topics, std::move(findings), std::move(warnings)};
}

struct Recording::Implementation : OpenInput {
  using OpenInput::OpenInput;
  ImageQueue images;  // A silent LiDAR lets any number come between two measurements.
};

Recording::Recording(const std::vector<std::filesystem::path>& inputs, const Settings& settings)
    : implementation_(std::make_unique<Implementation>(inputs, settings)) {
  if (const std::string obstacle = implementation_->obstacle(); !obstacle.empty()) {
    throw Error(obstacle);
  }
}

Recording::~Recording() = default;

const Rig& Recording::rig() const {
  return implementation_->rig;
}

const std::vector<RigFrame>& Recording::frames() const {
  return implementation_->source->overview().frames;
}

std::optional<Measurement> Recording::next() {
  std::vector<Image> unwanted;
  return next(unwanted);
}

std::optional<Measurement> Recording::next(std::vector<Image>& images) {
  Implementation& reader = *implementation_;
  std::optional<Reading> reading = reader.selection.next(reader.warnings);
  while (reading && std::holds_alternative<Image>(*reading)) {
    reader.images.add(std::get<Image>(std::move(*reading)));
    reading = reader.selection.next(reader.warnings);
  }
  while (auto image = reader.images.take_until(kMaxStampNs)) images.push_back(std::move(*image));
  if (!reading) {
    if (reader.gave_a_sweep) return std::nullopt;
    if (const std::string ranges = reader.why_out_of_range(); !ranges.empty()) throw Error(ranges);
    throw Error(fmt::format(
        "{} has no LiDAR return to map. Check --from and --to, and the range limits; `lissom info` "
        "shows what it holds.",
        reader.name));
  }
  if (auto* sweep = std::get_if<CountedSweep>(&*reading)) {
    reader.gave_a_sweep = true;
    return Sweep{sweep->stamp_ns, std::move(sweep->returns)};
  }
  return std::get<ImuSample>(*reading);
}

std::vector<Fix> Recording::take_fixes() {
  return implementation_->selection.take_fixes();
}

std::vector<WheelOdometry> Recording::take_wheels() {
  return implementation_->selection.take_wheels();
}

double Recording::progress() const {
  return implementation_->selection.progress();
}

InputTotals Recording::totals() const {
  return implementation_->selection.totals();
}

std::vector<std::string> Recording::warnings() const {
  return implementation_->warnings.lines();
}

std::vector<ResultFinding> Recording::findings() const {
  return implementation_->selection.findings(implementation_->warnings);
}

std::vector<std::string> Recording::notes() const {
  return implementation_->warnings.notes();
}

}  // namespace lissom
