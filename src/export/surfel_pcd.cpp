#include "export/surfel_pcd.hpp"

#include <fmt/core.h>

#include "output/surfel_ply.hpp"

namespace lissom {

void write_pcd_header(OutputFile& file, std::size_t surfels, bool coloured,
                      const std::string& crs) {
  const auto more = [&](const char* text) { return coloured ? text : ""; };
  // PCL's names. It keeps a colour in the bytes of a float.
  file.write(fmt::format(
      "# .PCD v0.7\n{5}VERSION 0.7\n"
      "FIELDS x y z normal_x normal_y normal_z intensity radius sigma time count{1}\n"
      "SIZE {6} {6} {6} 4 4 4 4 4 4 4 4{2}\nTYPE F F F F F F F F F F U{3}\nCOUNT 1 1 1 1 1 1 "
      "1 1 1 1 1{4}\n"
      "WIDTH {0}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n",
      surfels, more(" rgb"), more(" 4"), more(" F"), more(" 1"),
      crs.empty() ? "" : "# crs " + crs + "\n", position_bytes(!crs.empty()) / 3));
}

void write_pcd_surfels(OutputFile& file, std::span<const DenseSurfel> surfels, bool coloured,
                       bool is_in_a_crs) {
  ByteRows rows(surfels.size() *
                (position_bytes(is_in_a_crs) + sizeof(float) * (coloured ? 9 : 8)));
  for (const DenseSurfel& surfel : surfels) {
    put_place(surfel, is_in_a_crs, rows);
    rows.put(surfel.intensity, surfel.radius_m, surfel.sigma_m, surfel.time_s, surfel.count);
    if (coloured) rows.put(surfel.rgb[2], surfel.rgb[1], surfel.rgb[0], std::uint8_t{0});
  }
  file.write_bytes(rows.bytes());
}

}  // namespace lissom
