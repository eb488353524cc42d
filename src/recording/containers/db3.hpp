#pragma once

#include <filesystem>
#include <memory>

#include "recording/containers/container.hpp"

namespace lissom {

constexpr Bytes kSqliteMagic = "SQLite format 3";

/// Opens the SQLite file of a ROS 2 recording. Throws Malformed for any other database.
std::unique_ptr<Container> open_db3(const std::filesystem::path& path);

}  // namespace lissom
