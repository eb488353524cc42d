#pragma once

#include <filesystem>
#include <string_view>

#include "settings/settings.hpp"

namespace lissom {

// Both throw a UsageError that names where the value came from, its key and what would do instead.

/// Sets what a TOML file names, and leaves the other settings as they are.
void apply_settings_file(const std::filesystem::path& file, Settings& settings);

/// Sets one setting from "KEY=VALUE" as typed on a command line, where text needs no quotes.
/// `source` says where it was typed, such as "--set".
void apply_assignment(std::string_view assignment, std::string_view source, Settings& settings);

}  // namespace lissom
