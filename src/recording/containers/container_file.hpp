#pragma once

#include <filesystem>
#include <memory>

#include "recording/containers/container.hpp"

namespace lissom {

/// Whether a file that starts so is a ROS 1 bag, an MCAP, db3, pcap or LVX file, or compressed.
bool starts_a_container(Bytes start);

/// Opens one such file by its content, whatever its name. Throws Malformed if that is none of
/// these, and for other failures an Error that names the file.
std::unique_ptr<Container> open_container_file(const std::filesystem::path& path);

}  // namespace lissom
