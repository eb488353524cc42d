#pragma once

#include <cstddef>
#include <span>

#include "map/dense_surfel.hpp"
#include "output/byte_rows.hpp"
#include "output/output_file.hpp"

namespace lissom {

/// In a CRS a position takes doubles, as a float has steps of half a metre at a northing of five
/// million.
constexpr std::size_t position_bytes(bool is_in_a_crs) {
  return 3 * (is_in_a_crs ? sizeof(double) : sizeof(float));
}
void put_position(const Vector3& position, bool is_in_a_crs, ByteRows& rows);
/// Its position and its normal.
void put_place(const DenseSurfel& surfel, bool is_in_a_crs, ByteRows& rows);

/// Begins a binary PLY file. Exactly `surfels` must follow, in as many batches as suit.
void write_ply_header(OutputFile& file, std::size_t surfels, bool coloured = false,
                      const std::string& crs = {}, bool is_in_a_crs = false);
void write_ply_surfels(OutputFile& file, std::span<const DenseSurfel> surfels,
                       bool coloured = false, bool is_in_a_crs = false);

}  // namespace lissom
