#pragma once

#include <filesystem>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lissom {

using Path = std::filesystem::path;

/// In lower case, with its dot.
std::string extension_of(const Path& file);

/// The files with one of these extensions, in natural order. Hidden ones are left out.
std::vector<Path> files_in(const Path& folder, std::initializer_list<std::string_view> extensions);
std::vector<Path> files_in(const Path& folder);
std::vector<Path> subfolders_of(const Path& folder);

/// The file or folder of this lower-case name, however its letters are cased on disk.
std::optional<Path> entry_named(const Path& folder, std::string_view name);

bool is_empty_file(const Path& path);

/// The file that a setting names: as it stands, or in or beside the input. Throws UsageError.
Path file_of_setting(std::string_view key, const std::string& named, const Path& input);

/// The folder above, also of "." and of a path that ends in a slash.
Path parent_of(const Path& folder);

}  // namespace lissom
