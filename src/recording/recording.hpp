#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "common/judgement.hpp"
#include "recording/description.hpp"
#include "sensors/image.hpp"
#include "sensors/measurements.hpp"
#include "settings/settings.hpp"

namespace lissom {

using Measurement = std::variant<Sweep, ImuSample>;

/// Reads the input through. One without a LiDAR is described and not refused.
RecordingDescription describe_recording(const std::vector<std::filesystem::path>& inputs,
                                        const Settings& settings);

/// A recording as one clean stream: SI units, one clock, finite returns.
class Recording {
 public:
  /// Several inputs are the pieces of one split recording. Throws Error when there is no LiDAR.
  Recording(const std::vector<std::filesystem::path>& inputs, const Settings& settings);
  ~Recording();
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;

  [[nodiscard]] const Rig& rig() const;
  /// Those on /tf, and the cameras by the names of their images.
  [[nodiscard]] const std::vector<RigFrame>& frames() const;

  /// The next measurement in the order of the stamps, or nothing at the end. Each sensor's stamps
  /// increase strictly, and no sweep is empty. Throws Error if the end comes before any sweep.
  std::optional<Measurement> next();
  /// The same, and appends the images that were read on the way, which come a little early. They
  /// are of calibrated cameras only, and about ten a second of each at most.
  std::optional<Measurement> next(std::vector<Image>& images);
  /// The fixes that have been read since the last call, for Mapper::add_fix(). Those of gnss.log
  /// are not among them, as the mapper reads that itself.
  std::vector<Fix> take_fixes();
  /// The same of the wheels, for Mapper::add_wheels(). They come a little early.
  std::vector<WheelOdometry> take_wheels();

  /// The share of the selected stretch that has been read, from 0 to 1.
  [[nodiscard]] double progress() const;
  /// Of what next() has passed, empty sweeps included. Images are those of the whole recording.
  [[nodiscard]] InputTotals totals() const;
  /// Each repair or guess so far, once, with its count.
  [[nodiscard]] std::vector<std::string> warnings() const;
  /// The same with their codes, for Mapper::add_findings().
  [[nodiscard]] std::vector<ResultFinding> findings() const;
  /// What was chosen, and needs no action.
  [[nodiscard]] std::vector<std::string> notes() const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace lissom
