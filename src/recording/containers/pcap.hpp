#pragma once

#include <filesystem>
#include <memory>

#include "recording/containers/container.hpp"

namespace lissom {

constexpr std::string_view kDatagramType = "UDP";

bool starts_a_capture(Bytes start);

/// A pcap or pcapng file. Its messages are the UDP datagrams, on topics that are named after their
/// sender and their port, as in /192.168.1.201/2368.
std::unique_ptr<Container> open_capture(const std::filesystem::path& path);

}  // namespace lissom
