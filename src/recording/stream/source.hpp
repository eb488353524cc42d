#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "recording/description.hpp"
#include "recording/points/point_reader.hpp"
#include "recording/warnings.hpp"
#include "sensors/image.hpp"

namespace lissom {

using Reading = std::variant<CountedSweep, ImuSample, Image>;

/// What a source has learnt by the time it is open.
struct Overview {
  std::string format;
  std::vector<TopicSummary> topics;
  std::vector<Finding> findings;
  Rig rig;
  std::string extrinsics_origin;  ///< Where rig.imu_from_lidar came from.
  std::int64_t images = 0;
  double seconds = 0;    ///< By the container's own account, if it gives one.
  std::string obstacle;  ///< Why the input cannot be mapped; empty if it can.
  /// A single line may well see nothing, while a whole sweep that does is worth a warning.
  bool sweeps_are_lines = false;
  bool is_live = false;  ///< Somebody waits for each reading.
  std::vector<RigFrame> frames = {};
};

/// One kind of input. Its readings are in SI units and on one clock, but only roughly in order.
class Source {
 public:
  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  [[nodiscard]] virtual const Overview& overview() const = 0;
  /// Sweeps and images stamped before `skip_before_ns` are not wanted, and need not be decoded.
  virtual std::optional<Reading> next(std::int64_t skip_before_ns, Warnings& warnings) = 0;
  /// Those that have been read since the last call, whatever their stamps.
  virtual std::vector<Fix> take_fixes() { return {}; }
  /// Likewise, and in order.
  virtual std::vector<WheelOdometry> take_wheels() { return {}; }
  /// The share of the sweeps that has been passed.
  [[nodiscard]] virtual double progress() const = 0;
  /// What is now added to the sweeps' stamps, to undo the steps that the LiDAR's clock has made.
  [[nodiscard]] virtual std::int64_t clock_steps_ns() const { return 0; }
};

}  // namespace lissom
