#include "output/output_folder.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/error.hpp"

namespace lissom {
namespace {

namespace fs = std::filesystem;

/// Unlike fs::exists, counts a dangling link and never throws.
bool is_taken(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

}  // namespace

OutputFolder::OutputFolder(fs::path folder, std::vector<std::string> names, bool overwrite)
    : folder_(std::move(folder)), staging_(folder_ / ".lissom-partial"), names_(std::move(names)) {
  check_names(overwrite);
  for (fs::path path = folder_; path.has_relative_path() && !is_taken(path);
       path = path.parent_path()) {
    created_folders_.push_back(path);
  }
  // Only trying tells whether a folder can be written. Nothing stays while the caller works, so
  // a program that is killed meanwhile leaves no trace.
  remove_leftovers();
  create_folders(staging_);
  remove_leftovers();
}

OutputFolder::~OutputFolder() {
  remove_leftovers();
}

fs::path OutputFolder::nearest_existing() const {
  if (created_folders_.empty()) return folder_;
  return created_folders_.back().has_parent_path() ? created_folders_.back().parent_path() : ".";
}

void OutputFolder::write(const fs::path& name, const std::function<void(OutputFile&)>& fill) {
  create_folders((staging_ / name).parent_path());
  OutputFile file(staging_ / name, folder_ / name);
  fill(file);
  file.close();
}

void OutputFolder::write(const fs::path& name, std::string_view text) {
  write(name, [&](OutputFile& file) { file.write(text); });
}

void OutputFolder::commit() {
  for (const std::string& name : names_) {
    const fs::path from = staging_ / name;
    const fs::path to = folder_ / name;
    std::error_code error;
    if (fs::is_directory(from)) fs::remove_all(to, error);
    if (is_taken(from)) {
      fs::rename(from, to, error);
    } else {
      fs::remove(to, error);
    }
    if (error) {
      throw Error(fmt::format("cannot replace {}: {}. Remove it, or choose another folder with -o.",
                              to.string(), error.message()));
    }
  }
  created_folders_.clear();
  remove_leftovers();
}

void OutputFolder::check_names(bool overwrite) const {
  std::error_code ignored;
  if (is_taken(folder_) && !fs::is_directory(folder_, ignored)) {
    throw Error(fmt::format("{} is a file, not a folder. Choose another folder with -o.",
                            folder_.string()));
  }
  for (const std::string& name : names_) {
    if (!overwrite && is_taken(folder_ / name)) {
      throw UsageError(
          fmt::format("{} already holds {}. Add --force to replace it, or choose another folder "
                      "with -o.",
                      folder_.string(), name));
    }
    if (fs::path(name).has_extension() && fs::is_directory(folder_ / name, ignored)) {
      throw Error(
          fmt::format("{} is a folder, where a file must go. Move it, or choose another "
                      "folder with -o.",
                      (folder_ / name).string()));
    }
  }
}

void OutputFolder::create_folders(const fs::path& path) const {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) {
    remove_leftovers();
    throw Error(fmt::format("cannot write in {}: {}. Choose another folder with -o.",
                            folder_.string(), error.message()));
  }
}

void OutputFolder::remove_leftovers() const {
  std::error_code ignored;
  fs::remove_all(staging_, ignored);
  for (const fs::path& path : created_folders_) fs::remove(path, ignored);  // Only if empty.
}

}  // namespace lissom
