#include "output/output_folder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <utility>

#include "common/error.hpp"

namespace lissom {
namespace {

namespace fs = std::filesystem;

bool bears_signature(const fs::path& file) {
  std::string start(kSignatureReach, '\0');
  std::ifstream(file, std::ios::binary).read(start.data(), kSignatureReach);
  return start.find(kSignature) != std::string::npos;
}

/// Whether this part of an earlier set may go, though `successor` should be absent.
bool may_go(const fs::path& earlier, const fs::path& successor) {
  std::error_code ignored;
  return is_taken(successor) || (fs::is_regular_file(earlier, ignored) && bears_signature(earlier));
}

/// Lets a subfolder's successor inherit what somebody else has put there.
void keep_foreign_files(const fs::path& earlier, const fs::path& successor) {
  constexpr auto kWhole = fs::copy_options::recursive | fs::copy_options::copy_symlinks;
  for (const fs::path& entry : fs::directory_iterator(earlier)) {
    const fs::path place = successor / entry.filename();
    if (!may_go(entry, place)) fs::copy(entry, place, kWhole);
  }
}

}  // namespace

OutputFolder::OutputFolder(fs::path folder, std::vector<std::string> names, bool overwrite)
    : folder_(std::move(folder)),
      replacement_(folder_),
      staging_(replacement_.waiting_room()),
      names_(std::move(names)) {
  lock();
  try {
    replacement_.tidy_up();  // After a program that was killed.
    check_names(overwrite);
    create_folders(staging_);  // Only trying tells whether a folder can be written.
  } catch (const Error&) {
    remove_leftovers();
    throw;
  }
  replacement_.tidy_up();
}

OutputFolder::~OutputFolder() {
  remove_leftovers();
}

void OutputFolder::lock() {
  constexpr int kMostTries = 100;
  std::error_code ignored;
  if (is_taken(folder_) && !fs::is_directory(folder_, ignored)) {
    throw Error(fmt::format("{} is a file, not a folder. Choose another folder with -o.",
                            folder_.string()));
  }
  for (int tries = 0; tries < kMostTries; ++tries) {
    for (fs::path path = folder_; path.has_relative_path() && !is_taken(path);
         path = path.parent_path()) {
      created_folders_.push_back(path);
    }
    create_folders(folder_);
    const WriteLock::Outcome outcome = lock_.take(folder_, true);
    if (outcome == WriteLock::Outcome::kHeld) return;
    if (outcome == WriteLock::Outcome::kBusy) break;
  }
  refuse_as_busy(folder_);
}

bool OutputFolder::holds_a_set() const {
  return std::ranges::any_of(names_,
                             [&](const std::string& name) { return is_taken(folder_ / name); });
}

void OutputFolder::write(const fs::path& name, const std::function<void(OutputFile&)>& fill) {
  create_folders((staging_ / name).parent_path());
  OutputFile file(staging_ / name, folder_ / name);
  fill(file);
  // A power cut must not find an earlier file gone, and its successor still in memory.
  if (is_taken(folder_ / name)) file.save_to_disk();
  file.close();
}

void OutputFolder::write(const fs::path& name, std::string_view text) {
  write(name, [&](OutputFile& file) { file.write(text); });
}

void OutputFolder::commit() {
  std::vector<std::string> changing;
  for (const std::string& name : names_) {
    if (!may_go(folder_ / name, staging_ / name)) continue;
    changing.push_back(name);
    try {
      if (fs::is_directory(folder_ / name)) keep_foreign_files(folder_ / name, staging_ / name);
    } catch (const fs::filesystem_error& error) {
      throw Error(fmt::format("cannot keep {}: {}. Move it, or choose another folder with -o.",
                              error.path1().string(), error.code().message()));
    }
  }
  replacement_.carry_out(changing);
  created_folders_.clear();
  remove_leftovers();
}

void OutputFolder::check_names(bool overwrite) const {
  std::error_code ignored;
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
    std::error_code ignored;
    for (const fs::path& made : created_folders_) fs::remove(made, ignored);
    throw Error(fmt::format("cannot write in {}: {}. Choose another folder with -o.",
                            folder_.string(), error.message()));
  }
}

void OutputFolder::remove_leftovers() const {
  std::error_code ignored;
  replacement_.tidy_up();
  for (const fs::path& path : created_folders_) fs::remove(path, ignored);  // Only if empty.
}

}  // namespace lissom
