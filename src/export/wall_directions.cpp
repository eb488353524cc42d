#include "export/wall_directions.hpp"

#include <algorithm>

namespace lissom::exports {

void WallDirections::add(std::span<const DenseSurfel> surfels) {
  constexpr double kUprightSine = 0.1;
  for (const DenseSurfel& surfel : surfels) {
    if (!(std::abs(surfel.normal.z()) < kUprightSine)) continue;
    const std::complex<double> fourfold =
        std::pow(std::complex<double>(surfel.normal.x(), surfel.normal.y()), 4);
    bins_[static_cast<int>((std::arg(fourfold) / (2 * EIGEN_PI) + 1) * kBins) % kBins] += fourfold;
  }
}

std::optional<double> WallDirections::squaring_turn_rad() const {
  /// Four times the width of the kernel: 2°.
  constexpr double kWidthRad = 0.14;
  const auto sum_round = [&](const std::complex<double>& direction) {
    std::complex<double> sum;
    for (const std::complex<double>& bin : bins_)
      sum += bin * std::exp(-std::pow(std::arg(bin * std::conj(direction)) / kWidthRad, 2) / 2);
    return sum;
  };
  std::complex<double> mode = std::ranges::max(
      bins_, {}, [&](const auto& bin) { return std::abs(bin) > 0 ? std::abs(sum_round(bin)) : 0; });
  if (std::abs(mode) == 0) return {};
  for (int step = 0; step < 20; ++step) mode = sum_round(mode);
  return -std::arg(mode) / 4;
}

}  // namespace lissom::exports
