#include "recording/io/folders.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <system_error>

#include "common/error.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

std::vector<Path> entries_of(const Path& folder) {
  std::vector<Path> entries;
  std::error_code failure;
  for (const auto& entry : std::filesystem::directory_iterator(folder, failure)) {
    if (!entry.path().filename().native().starts_with('.')) entries.push_back(entry.path());
  }
  if (failure) {
    throw Error(fmt::format("{} cannot be listed: {}. Check the path and its permissions.",
                            folder.string(), failure.message()));
  }
  std::ranges::sort(entries, naturally_before, &Path::native);
  return entries;
}

bool is_folder(const Path& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored);
}

}  // namespace

std::string extension_of(const Path& file) {
  return lower_case(file.extension().native());
}

std::vector<Path> files_in(const Path& folder, std::initializer_list<std::string_view> extensions) {
  std::vector<Path> files = entries_of(folder);
  std::erase_if(files, [&](const Path& file) {
    return std::ranges::count(extensions, extension_of(file)) == 0 || is_folder(file);
  });
  return files;
}

std::vector<Path> files_in(const Path& folder) {
  std::vector<Path> files = entries_of(folder);
  std::erase_if(files, is_folder);
  return files;
}

std::vector<Path> subfolders_of(const Path& folder) {
  std::vector<Path> folders = entries_of(folder);
  std::erase_if(folders, [](const Path& path) { return !is_folder(path); });
  return folders;
}

std::optional<Path> entry_named(const Path& folder, std::string_view name) {
  std::error_code ignored;
  if (std::filesystem::exists(folder / name, ignored)) return folder / name;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (lower_case(entry.path().filename().native()) == name) return entry.path();
  }
  return std::nullopt;
}

bool is_empty_file(const Path& path) {
  std::error_code ignored;
  return std::filesystem::file_size(path, ignored) == 0;
}

Path file_of_setting(std::string_view key, const std::string& named, const Path& input) {
  const Path beside = input.empty() ? input : parent_of(input);
  for (const Path& file : {Path(named), input / named, beside / named}) {
    std::error_code ignored;
    if (std::filesystem::is_regular_file(file, ignored)) return file;
  }
  throw UsageError(fmt::format(
      "{} is {}, but there is no such file here or beside the input. Check the path.", key, named));
}

Path parent_of(const Path& folder) {
  return (folder / "..").lexically_normal();
}

}  // namespace lissom
