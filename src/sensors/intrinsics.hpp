#pragma once

#include <vector>

namespace lissom {

/// The errors of the sensors' own calibration, as what corrects them (docs/calibration.md). An
/// empty list, like a zero, corrects nothing.
struct Intrinsics {
  // One for each laser.
  std::vector<double> laser_range_m;
  std::vector<double> laser_elevation_rad;
  std::vector<double> laser_azimuth_rad;
  std::vector<double> laser_gain;  ///< Of its intensities.

  std::vector<double> beam_field_rad;  ///< The 13 terms of the smooth deflection of all beams.
  std::vector<double> encoder_rad;     ///< Added to the azimuth, times its cosine and its sine.
  double slant_m = 0;  ///< A surface that is met edge-on seems so much nearer than it is.
  /// Added to the range of an echo of twice the usual intensity, and taken from that of the
  /// faintest.
  double brightness_m = 0;
  double usual_intensity = 0;
  std::vector<double> range_gain;  ///< Of intensities at 1 m, and then at each factor of √2.

  // A reading r becomes r + M r. Each holds M row by row.
  std::vector<double> gyro_scale;
  std::vector<double> accel_scale;
};

}  // namespace lissom
