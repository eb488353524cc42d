#pragma once

#include <cstddef>
#include <span>

#include "map/dense_surfel.hpp"
#include "output/output_file.hpp"

namespace lissom {

/// Begins a binary PCD file. Exactly `surfels` must follow, in as many batches as suit.
void write_pcd_header(OutputFile& file, std::size_t surfels, bool coloured, const std::string& crs);
void write_pcd_surfels(OutputFile& file, std::span<const DenseSurfel> surfels, bool coloured,
                       bool is_in_a_crs);

}  // namespace lissom
