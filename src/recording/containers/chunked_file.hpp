#pragma once

#include <filesystem>
#include <memory>

#include "recording/containers/record_format.hpp"

namespace lissom {

/// Opens a ROS 1 bag or an MCAP file. Chunks that overlap in time are merged.
std::unique_ptr<Container> open_chunked_file(const std::filesystem::path& path,
                                             std::unique_ptr<RecordFormat> format);

}  // namespace lissom
