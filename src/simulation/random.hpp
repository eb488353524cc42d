#pragma once

#include <cstdint>
#include <random>

#include "geometry/pose.hpp"

namespace lissom::simulation {

/// Each part draws from its own stream, so that changing one leaves the others as they were.
class Random {
 public:
  enum class Stream { kWalk, kScanner, kImu, kWorld, kScannerWear, kImuWear, kChances };

  Random(std::uint32_t seed, Stream stream)
      : engine_(std::uint64_t{seed} << 8 | static_cast<std::uint64_t>(stream)) {}

  double uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }
  double normal(double sigma) { return sigma * standard_normal_(engine_); }
  Vector3 normal_vector(double sigma) { return {normal(sigma), normal(sigma), normal(sigma)}; }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> standard_normal_;
};

}  // namespace lissom::simulation
