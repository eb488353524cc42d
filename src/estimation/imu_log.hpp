#pragma once

#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include "sensors/measurements.hpp"

namespace lissom {

struct ImuReading {
  Vector3 gyro_rad_s = Vector3::Zero();
  Vector3 accel_m_s2 = Vector3::Zero();
};

/// The recent IMU samples as a continuous signal: linear between samples, constant beyond the ends.
class ImuLog {
 public:
  explicit ImuLog(const ImuSpecification& specification = {}) : specification_(specification) {}

  /// A sample that is not later than the last is ignored.
  void add(double time_s, const ImuReading& recorded);
  void forget_before(double time_s);
  /// Mends the axes of all samples, those to come included.
  void mend(const ImuAxes& axes);

  [[nodiscard]] const ImuSpecification& specification() const { return specification_; }
  [[nodiscard]] bool empty() const { return samples_.empty(); }
  [[nodiscard]] double earliest_s() const { return samples_.front().time_s; }
  [[nodiscard]] double latest_s() const { return samples_.back().time_s; }

  /// The signal's integral up to `time_s`, from an arbitrary start.
  [[nodiscard]] ImuReading integral(double time_s) const;
  [[nodiscard]] ImuReading mean(double begin_s, double end_s) const;
  /// The longest time without a sample that overlaps the interval.
  [[nodiscard]] double longest_gap_s(double begin_s, double end_s) const;

  /// The squared density of the white noise that would explain the second differences of the
  /// latest samples.
  struct Roughness {
    double gyro = 0;
    double accel = 0;
    /// When the gyroscope last stood at the end of its range.
    double clipped_s = -std::numeric_limits<double>::infinity();
  };
  [[nodiscard]] Roughness roughness(double time_s) const;

 private:
  struct Sample {
    double time_s = 0;
    ImuReading reading;
    ImuReading integral;
    Roughness roughness;
  };
  /// The number of samples at or before the time.
  [[nodiscard]] std::size_t count_until(double time_s) const;

  ImuSpecification specification_;
  ImuAxes axes_;
  std::vector<Sample> samples_;
  double fastest_rad_s_ = 0;
};

}  // namespace lissom
