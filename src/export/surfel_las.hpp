#pragma once

#include <cstddef>
#include <span>

#include "geodesy/projection.hpp"
#include "map/dense_surfel.hpp"
#include "output/output_file.hpp"

namespace lissom {

/// What a file's header must know of all the surfels.
struct CloudProbe {
  std::size_t surfels = 0;
  Eigen::AlignedBox3d bounds;
  float top_intensity = 0;

  void add(std::span<const DenseSurfel> batch);
};

/// Writes LAS 1.4, in point format 6, or 7 with colour.
class LasWriter {
 public:
  /// Writes the header. The surfels of the probe must follow, in as many batches as suit, and
  /// be projected already. Without clocks, their times count from the start.
  LasWriter(OutputFile& file, const CloudProbe& probe, bool coloured,
            const MapProjection& projection, std::vector<GpsClock> clocks);
  void write(std::span<const DenseSurfel> surfels) const;

 private:
  void write_header(const CloudProbe& probe) const;
  void write_records() const;
  [[nodiscard]] std::uint32_t records_bytes() const;
  [[nodiscard]] double gps_time_of(const DenseSurfel& surfel) const;
  [[nodiscard]] std::uint16_t point_bytes() const;
  [[nodiscard]] Eigen::Vector3i steps_of(const Vector3& position) const;

  OutputFile& file_;
  bool coloured_;
  std::string system_;  ///< As WKT.
  std::vector<GpsClock> clocks_;
  Vector3 steps_ = Vector3::Constant(1e-4);
  Vector3 offsets_ = Vector3::Zero();
  float intensity_scale_;
};

}  // namespace lissom
