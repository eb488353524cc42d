#include "output/surfel_ply.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <vector>

namespace lissom {
namespace {

static_assert(std::endian::native == std::endian::little, "Rows are written as they lie in memory");

/// CloudCompare shows a property as a scalar field when its name begins with "scalar_".
constexpr std::array kProperties{"x",
                                 "y",
                                 "z",
                                 "nx",
                                 "ny",
                                 "nz",
                                 "radius",
                                 "scalar_sigma",
                                 "scalar_count",
                                 "scalar_intensity",
                                 "scalar_time"};

using Row = std::array<float, kProperties.size()>;

Row row_of(const DenseSurfel& surfel) {
  const Vector3f position = surfel.position.cast<float>();
  return {position.x(),      position.y(),      position.z(),
          surfel.normal.x(), surfel.normal.y(), surfel.normal.z(),
          surfel.radius_m,   surfel.sigma_m,    static_cast<float>(surfel.count),
          surfel.intensity,  surfel.time_s};
}

}  // namespace

void write_ply_header(OutputFile& file, std::size_t surfels) {
  file.write(fmt::format("ply\nformat binary_little_endian 1.0\nelement vertex {}\n", surfels));
  for (const char* property : kProperties) file.write(fmt::format("property float {}\n", property));
  file.write("end_header\n");
}

void write_ply_surfels(OutputFile& file, std::span<const DenseSurfel> surfels) {
  std::vector<Row> rows;
  rows.reserve(surfels.size());
  for (const DenseSurfel& surfel : surfels) rows.push_back(row_of(surfel));
  file.write_bytes(std::as_bytes(std::span(rows)));
}

}  // namespace lissom
