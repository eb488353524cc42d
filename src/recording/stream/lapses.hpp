#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "recording/warnings.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// Notices where a sensor pauses, stops, or stands at the end of its range.
class Lapses {
 public:
  // Measurements come in the order of their stamps.
  void note_sweep(std::int64_t stamp_ns, bool is_instant);
  void note(const ImuSample& sample, Warnings& warnings);
  void finish(Warnings& warnings);

  /// The long pauses. These are no warnings here, since the mapper tells of them with their times.
  [[nodiscard]] std::vector<ResultFinding> long_pauses() const { return long_pauses_.findings(); }

 private:
  /// The stamps of one sensor.
  struct Beat {
    std::int64_t count = 0;
    std::int64_t first_ns = 0;
    std::int64_t last_ns = 0;

    void add(std::int64_t stamp_ns);
    /// The time since the last, or 0 if that is not far above the usual.
    [[nodiscard]] std::int64_t pause_until(std::int64_t stamp_ns) const;
  };

  /// The readings of a gyroscope or an accelerometer.
  struct Range {
    double narrowest = 0;  ///< Of any such sensor.
    double largest = 0;
    Vector3 last = Vector3::Zero();
    int equal_before = 0;

    bool is_at_end(const Vector3& reading);
  };

  Beat sweeps_;
  Beat samples_;
  Range gyro_{.narrowest = 2};
  Range accel_{.narrowest = 1.9 * kStandardGravity};
  Warnings long_pauses_;
};

}  // namespace lissom
