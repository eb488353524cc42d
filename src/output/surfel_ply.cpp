#include "output/surfel_ply.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <cstring>
#include <vector>

#include "output/output_folder.hpp"

namespace lissom {
namespace {

static_assert(std::endian::native == std::endian::little, "Rows are written as they lie in memory");

constexpr std::array kPlace{"x", "y", "z", "nx", "ny", "nz"};
constexpr std::array kColour{"red", "green", "blue"};
/// CloudCompare shows a property as a scalar field when its name begins with "scalar_".
constexpr std::array kScalars{"radius", "scalar_sigma", "scalar_count", "scalar_intensity",
                              "scalar_time"};

std::array<float, kPlace.size()> place_of(const DenseSurfel& surfel) {
  const Vector3f position = surfel.position.cast<float>();
  return {position.x(),      position.y(),      position.z(),
          surfel.normal.x(), surfel.normal.y(), surfel.normal.z()};
}

std::array<float, kScalars.size()> scalars_of(const DenseSurfel& surfel) {
  return {surfel.radius_m, surfel.sigma_m, static_cast<float>(surfel.count), surfel.intensity,
          surfel.time_s};
}

}  // namespace

void write_ply_header(OutputFile& file, std::size_t surfels, bool coloured) {
  const auto declare = [&](const char* type, const auto& names) {
    for (const char* name : names) file.write(fmt::format("property {} {}\n", type, name));
  };
  file.write(fmt::format("ply\nformat binary_little_endian 1.0\ncomment {}\nelement vertex {}\n",
                         kSignature, surfels));
  declare("float", kPlace);
  if (coloured) declare("uchar", kColour);
  declare("float", kScalars);
  file.write("end_header\n");
}

void write_ply_surfels(OutputFile& file, std::span<const DenseSurfel> surfels, bool coloured) {
  const std::size_t row_bytes =
      sizeof(float) * (kPlace.size() + kScalars.size()) + (coloured ? kColour.size() : 0);
  std::vector<std::byte> rows(row_bytes * surfels.size());
  std::byte* end = rows.data();
  const auto append = [&](const auto& values) {
    std::memcpy(end, values.data(), sizeof(values));
    end += sizeof(values);
  };
  for (const DenseSurfel& surfel : surfels) {
    append(place_of(surfel));
    if (coloured) append(surfel.rgb);
    append(scalars_of(surfel));
  }
  file.write_bytes(rows);
}

}  // namespace lissom
