#pragma once

#include <cstddef>
#include <span>

#include "map/dense_surfel.hpp"
#include "output/output_file.hpp"

namespace lissom {

/// Begins a binary PCD file. Exactly `surfels` must follow, in as many batches as suit.
void write_pcd_header(OutputFile& file, std::size_t surfels, bool coloured);
void write_pcd_surfels(OutputFile& file, std::span<const DenseSurfel> surfels, bool coloured);

}  // namespace lissom
