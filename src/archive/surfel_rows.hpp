#pragma once

#include <algorithm>
#include <cmath>

#include "archive/rows.hpp"
#include "map/dense/surfel.hpp"
#include "map/dense_surfel.hpp"

namespace lissom::archive {

/// Quantises the surfels of one tile into rows, and decodes them again.
class TileCoder {
 public:
  TileCoder(const Entry& tile, double tile_m)
      : edge_m_(std::ldexp(tile_m, tile.level)),
        middle_(edge_m_ * (Eigen::Array3i(tile.key.data()).cast<double>() + 0.5)) {}

  [[nodiscard]] SurfelRow row_of(const DenseSurfel& surfel) const {
    SurfelRow row{};
    row.count = surfel.count;
    row.intensity = surfel.intensity;
    row.time_s = surfel.time_s;
    row.position = steps_of<std::int16_t>(as_lanes(
        ((surfel.position - middle_) * (SurfelRow::kStepsPerEdge / edge_m_)).cast<float>()));
    row.normal = steps_of<std::int16_t>(SurfelRow::kStepsPerUnit * as_lanes(surfel.normal));
    row.radius_m = half_of(surfel.radius_m);
    row.sigma_m = half_of(surfel.sigma_m);
    row.rgb = surfel.rgb;
    row.is_doubtful = surfel.is_doubtful ? 1 : 0;
    return row;
  }

  static void add_state(SurfelRow& row, const dense::Surfel& surfel) {
    row.view = steps_of<std::int8_t>(INT8_MAX * as_lanes(surfel.view.unpack()));
    row.weight = half_of(surfel.weight);
    row.offset_m = half_of(surfel.offset_m);
    row.colour_confidence = half_of(surfel.colour.confidence());
    row.range_m = surfel.range_m;
    row.tilt_deg = surfel.tilt_deg;
    row.sparseness = surfel.sparseness;
  }

  [[nodiscard]] DenseSurfel surfel_of(const SurfelRow& row) const {
    const Vector3 steps(row.position[0], row.position[1], row.position[2]);
    return {.position = middle_ + edge_m_ / SurfelRow::kStepsPerEdge * steps,
            .normal = Vector3f(row.normal[0], row.normal[1], row.normal[2]).normalized(),
            .radius_m = std::bit_cast<dense::CoarseFloat>(row.radius_m),
            .sigma_m = std::bit_cast<dense::CoarseFloat>(row.sigma_m),
            .count = row.count,
            .intensity = row.intensity,
            .time_s = row.time_s,
            .rgb = row.rgb,
            .is_doubtful = row.is_doubtful != 0};
  }

  /// The corner of the tile.
  [[nodiscard]] Vector3 origin() const { return middle_.array() - edge_m_ / 2; }

  /// For fusion to go on with, relative to origin().
  [[nodiscard]] dense::Surfel state_of(const SurfelRow& row) const {
    const DenseSurfel shown = surfel_of(row);
    dense::Surfel surfel;
    surfel.offset_m = std::bit_cast<dense::CoarseFloat>(row.offset_m);
    surfel.mean = as_float3((shown.position - origin()).cast<float>() -
                            static_cast<float>(surfel.offset_m) * shown.normal);
    surfel.weight = std::bit_cast<dense::CoarseFloat>(row.weight);
    surfel.variance_m2 = shown.sigma_m * shown.sigma_m;
    surfel.intensity = row.intensity;
    surfel.time_s = row.time_s;
    surfel.count = std::min(row.count, dense::Surfel::kMaxCount);
    surfel.is_doubtful = shown.is_doubtful ? 1 : 0;
    surfel.sparseness = row.sparseness;
    surfel.set_normal(as_float3(shown.normal));
    surfel.view =
        dense::PackedVector(as_float3(Vector3f(row.view[0], row.view[1], row.view[2]) / INT8_MAX));
    if (const float confidence = std::bit_cast<dense::CoarseFloat>(row.colour_confidence);
        confidence > 0) {
      const Vector3f rgb(row.rgb[0], row.rgb[1], row.rgb[2]);
      surfel.colour.add({rgb[0], rgb[1], rgb[2]}, confidence);
    }
    surfel.range_m = row.range_m;
    surfel.tilt_deg = row.tilt_deg;
    return surfel;
  }

 private:
  static SurfelRow::Half half_of(float value) {
    return std::bit_cast<SurfelRow::Half>(dense::CoarseFloat() = value);
  }
  template <typename Step>
  static std::array<Step, 3> steps_of(Floats values) {
    constexpr float kMost = std::numeric_limits<Step>::max();
    const Integers steps = round_down(clamped(values, -kMost, kMost) + 0.5F);
    return {static_cast<Step>(steps[0]), static_cast<Step>(steps[1]), static_cast<Step>(steps[2])};
  }

  double edge_m_;
  Vector3 middle_;
};

}  // namespace lissom::archive
