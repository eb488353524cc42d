#include "output/surfel_ply.hpp"

#include <fmt/core.h>

#include <array>

#include "output/output_folder.hpp"

namespace lissom {
namespace {

constexpr std::array kPosition{"x", "y", "z"};
constexpr std::array kNormal{"nx", "ny", "nz"};
constexpr std::array kColour{"red", "green", "blue"};
/// CloudCompare shows a property as a scalar field when its name begins with "scalar_".
constexpr std::array kScalars{"radius",           "scalar_sigma", "scalar_count",
                              "scalar_intensity", "scalar_time",  "scalar_doubt"};

std::array<float, kScalars.size()> scalars_of(const DenseSurfel& surfel) {
  return {surfel.radius_m,  surfel.sigma_m, static_cast<float>(surfel.count),
          surfel.intensity, surfel.time_s,  surfel.is_doubtful ? 1.0F : 0.0F};
}

}  // namespace

void put_position(const Vector3& position, bool is_in_a_crs, ByteRows& rows) {
  for (const double value : position)
    is_in_a_crs ? rows.put(value) : rows.put(static_cast<float>(value));
}

void put_place(const DenseSurfel& surfel, bool is_in_a_crs, ByteRows& rows) {
  put_position(surfel.position, is_in_a_crs, rows);
  rows.put(surfel.normal.x(), surfel.normal.y(), surfel.normal.z());
}

void write_ply_header(OutputFile& file, std::size_t surfels, bool coloured, const std::string& crs,
                      bool is_in_a_crs) {
  const auto declare = [&](const char* type, const auto& names) {
    for (const char* name : names) file.write(fmt::format("property {} {}\n", type, name));
  };
  file.write(fmt::format("ply\nformat binary_little_endian 1.0\ncomment {}\n{}element vertex {}\n",
                         kSignature, crs.empty() ? "" : "comment crs " + crs + "\n", surfels));
  declare(is_in_a_crs ? "double" : "float", kPosition);
  declare("float", kNormal);
  if (coloured) declare("uchar", kColour);
  declare("float", kScalars);
  file.write("end_header\n");
}

void write_ply_surfels(OutputFile& file, std::span<const DenseSurfel> surfels, bool coloured,
                       bool is_in_a_crs) {
  const std::size_t row_bytes = position_bytes(is_in_a_crs) +
                                sizeof(float) * (kNormal.size() + kScalars.size()) +
                                (coloured ? kColour.size() : 0);
  constexpr std::size_t kRowsAtOnce = 2048;  // They stay in the cache.
  for (std::size_t first = 0; first < surfels.size(); first += kRowsAtOnce) {
    const auto some = surfels.subspan(first, std::min(kRowsAtOnce, surfels.size() - first));
    ByteRows rows(row_bytes * some.size());
    for (const DenseSurfel& surfel : some) {
      put_place(surfel, is_in_a_crs, rows);
      if (coloured) rows.put(surfel.rgb);
      rows.put(scalars_of(surfel));
    }
    file.write_bytes(rows.bytes());
  }
}

}  // namespace lissom
