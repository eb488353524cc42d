#include "recording/recording.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/error.hpp"
#include "recording/bags/bag_source.hpp"
#include "recording/foreign_source.hpp"
#include "recording/inputs.hpp"
#include "recording/scans/scan_source.hpp"
#include "recording/stamps.hpp"
#include "recording/stream/selection.hpp"
#include "sensors/image_queue.hpp"

namespace lissom {
namespace {

std::unique_ptr<Source> open_source(const std::vector<Path>& inputs, const Settings& settings,
                                    Warnings& warnings) {
  if (auto foreign = plugins().open ? plugins().open(inputs) : std::nullopt) {
    return open_foreign(std::move(*foreign), settings);
  }
  auto input = recognise_inputs(inputs);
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

}  // namespace

/// An input from its opening to its last measurement.
struct OpenInput {
  OpenInput(const std::vector<Path>& inputs, const Settings& settings)
      : source(open_source(inputs, settings, warnings)),
        selection(*source, settings),
        name(inputs.front().string()),
        rig(source->overview().rig) {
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

  Warnings warnings;
  std::unique_ptr<Source> source;
  Selection selection;
  std::string name;
  Rig rig;
};

RecordingDescription describe_recording(const std::vector<std::filesystem::path>& inputs,
                                        const Settings& settings) {
  OpenInput reader(inputs, settings);
  while (reader.selection.next(reader.warnings)) {
  }
  for (const ResultFinding& pause : reader.selection.lapses().long_pauses())
    reader.warnings.add(pause);
  std::vector<std::string> warnings = reader.warnings.lines();
  if (!reader.obstacle().empty()) warnings.insert(warnings.begin(), reader.obstacle());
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
  return {overview.format, reader.selection.totals(), overview.topics, std::move(findings),
          std::move(warnings)};
}

struct Recording::Implementation : OpenInput {
  using OpenInput::OpenInput;
  ImageQueue images;  // A silent LiDAR lets any number come between two measurements.
  bool gave_a_sweep = false;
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
