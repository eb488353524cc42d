#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "sensors/measurements.hpp"
#include "settings/settings.hpp"

namespace lissom {

using Measurement = std::variant<Sweep, ImuSample>;

struct InputTotals {
  double seconds = 0;
  std::int64_t sweeps = 0;
  std::int64_t points = 0;  ///< Returns that are finite and not at the origin.
  std::int64_t imu_samples = 0;
  std::int64_t images = 0;
};

struct TopicSummary {
  std::string name;
  std::string type;
  std::int64_t messages = 0;
};

/// One thing that a run would use or assume, in plain words: {"point times", "field t, in ns"}.
struct Finding {
  std::string subject;
  std::string text;
};

struct RecordingDescription {
  std::string format;
  InputTotals totals;
  std::vector<TopicSummary> topics;
  std::vector<Finding> findings;
  std::vector<std::string> warnings;
};

/// Reads the input through. One without a LiDAR, or with several, is described and not refused.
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

  /// The next measurement in the order of the stamps, or nothing at the end.
  std::optional<Measurement> next();

  /// The share of the selected stretch that has been read, from 0 to 1.
  [[nodiscard]] double progress() const;
  /// Of what next() has returned.
  [[nodiscard]] InputTotals totals() const;
  /// Each repair or guess so far, once, with its count.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace lissom
