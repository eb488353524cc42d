#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "map/dense_surfel.hpp"
#include "python/bindings/bindings.hpp"
#include "sensors/body_state.hpp"

namespace lissom::python {

/// Gathers surfels without the GIL, and hands them to NumPy without a copy.
class SurfelColumns {
 public:
  explicit SurfelColumns(std::size_t expected);
  void add(std::span<const DenseSurfel> surfels);
  /// The fields of lissom.Surfels.
  nb::dict take();

 private:
  std::vector<double> positions_;
  std::vector<float> normals_;
  std::vector<std::uint8_t> colours_;
  std::vector<float> radii_m_;
  std::vector<float> sigmas_m_;
  std::vector<std::uint8_t> doubts_;
  std::vector<std::uint32_t> counts_;
  std::vector<float> intensities_;
  std::vector<float> times_s_;
};

/// The fields of lissom.Trajectory.
nb::dict columns_of(const std::vector<BodyState>& states);

}  // namespace lissom::python
