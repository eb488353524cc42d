#pragma once

#include <array>
#include <complex>
#include <optional>
#include <span>

#include "map/dense_surfel.hpp"

namespace lissom::exports {

/// Walls at right angles agree in four times their direction, whose mode is found by mean shift.
class WallDirections {
 public:
  void add(std::span<const DenseSurfel> surfels);
  /// The smallest turn about z that lays most walls along the axes. Nothing without walls.
  [[nodiscard]] std::optional<double> squaring_turn_rad() const;

 private:
  static constexpr int kBins = 720;
  std::array<std::complex<double>, kBins> bins_{};
};

}  // namespace lissom::exports
