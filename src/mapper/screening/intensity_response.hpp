#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "geometry/voxel_numbering.hpp"
#include "sensors/intrinsics.hpp"
#include "tracking/window.hpp"

namespace lissom::screening {

/// Makes intensities even across lasers and ranges. An intensity is taken as the product of its
/// surface's reflectance, its laser's response and its range's. Returns from one small cell of
/// space share the first, which gives the other two by iterative proportional fitting (Deming and
/// Stephan 1940). The idea is that of Levinson and Thrun, "Unsupervised Calibration for Multi-beam
/// Lasers", 2010.
class IntensityResponse {
 public:
  IntensityResponse(const Intrinsics& given, bool learns);

  /// Learns from a second now and then, ever more seldom.
  void observe(const Interval& interval);
  /// Whether it has learnt from the first, or has nothing to learn.
  [[nodiscard]] bool is_ready() const { return !learns_ || fits_ > 0; }
  /// From what it has, however little.
  void fit();

  void correct(std::vector<LidarReturn>& returns) const;
  /// Sets the gains of the lasers and the ranges.
  void list_in(Intrinsics& listed) const;

 private:
  static constexpr std::size_t kRangeBins = 14;

  /// The responses of the lasers, or of the ranges.
  struct Responses {
    Responses(const std::vector<double>& known, std::size_t size);
    /// Keeps the mean intensity. They stay as they were given if they differ by little.
    void choose_gains(const std::vector<double>& shares);

    std::vector<double> given;
    std::vector<double> measured;  ///< Sums of intensities, with the next from all fits.
    std::vector<double> expected;  ///< What those would be at a response of 1.
    std::vector<float> gains;
  };
  struct Sample {
    std::uint32_t cell = 0;
    std::uint8_t laser = 0;
    std::uint8_t range_bin = 0;
    float intensity = 0;
  };

  bool learns_;
  Responses lasers_;
  Responses ranges_;
  bool has_gains_ = false;
  std::size_t used_lasers_ = 0;
  int fits_ = 0;
  double observed_s_ = 0;  ///< In all.
  double next_from_s_ = 0;
  VoxelNumbering cells_;
  std::vector<Sample> samples_;
};

}  // namespace lissom::screening
