#include "export/pending_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <fstream>
#include <set>

#include "common/error.hpp"
#include "output/replacement.hpp"

namespace lissom::exports {
namespace {

namespace fs = std::filesystem;

constexpr const char* kListOfFiles = ".lissom-files";

[[noreturn]] void refuse_folder(const fs::path& path, const std::error_code& error) {
  throw Error(fmt::format("cannot write {}: {}. Choose another folder with -o.", path.string(),
                          error.message()));
}

}  // namespace

PendingFolder::PendingFolder(const fs::path& path, bool overwrite) {
  std::error_code error;
  path_ = fs::weakly_canonical(fs::absolute(path), error);
  if (error) refuse_folder(path, error);
  if (!path_.has_filename()) path_ = path_.parent_path();
  if (is_taken(path_) && !fs::is_directory(path_, error))
    throw UsageError(path.string() + " is a file, and this export is a folder. Choose another -o.");
  // It is replaced as a whole, which would take the ground from under whoever works in it.
  if (is_taken(path_ / "trajectory.tum") ||
      (fs::current_path(error) / "").string().starts_with((path_ / "").string()))
    throw UsageError(path.string() + " is in use. Give the export a folder of its own with -o.");
  if (!overwrite && is_taken(path_) && !fs::is_empty(path_, error)) {
    throw UsageError(fmt::format("{} exists. Add --force to replace it, or choose another name.",
                                 path.string()));
  }
  hidden_ = hidden_name_for(path_);
  fs::create_directories(hidden_, error);
  if (error) refuse_folder(path, error);
  if (lock_.take(hidden_, true) != WriteLock::Outcome::kHeld) refuse_as_busy(path);
  for (const fs::path& left : fs::directory_iterator(hidden_, error)) fs::remove_all(left, error);
}

PendingFolder::~PendingFolder() {
  std::error_code ignored;
  fs::remove_all(hidden_, ignored);
}

void PendingFolder::write(const std::string& name, const std::function<void(OutputFile&)>& fill) {
  const fs::path place = hidden_ / "new" / name;
  std::error_code ignored;
  fs::create_directories(place.parent_path(), ignored);  // Opening tells of a failure.
  OutputFile file(place, path_ / name);
  fill(file);
  if (is_taken(path_ / name)) file.save_to_disk();
  file.close();
  names_ += name + '\n';
}

void PendingFolder::write(const std::string& name, std::string_view text) {
  write(name, [&](OutputFile& file) { file.write(text); });
}

void PendingFolder::keep_foreign_files() const {
  std::set<std::string> own;
  std::ifstream list(path_ / kListOfFiles);
  for (std::string name; std::getline(list, name);) own.insert(name);
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(path_)) {
    const fs::path name = entry.path().lexically_relative(path_);
    const fs::path place = hidden_ / "new" / name;
    if (own.contains(name.string()) || is_taken(place)) continue;
    std::error_code cannot_link;
    if (entry.is_directory() && !entry.is_symlink()) {
      fs::create_directory(place);
    } else if (fs::create_hard_link(entry, place, cannot_link); cannot_link) {
      fs::copy(entry, place, fs::copy_options::copy_symlinks);
    }
  }
}

void PendingFolder::commit() {
  write(kListOfFiles, std::string(names_));
  const fs::path fresh = hidden_ / "new";
  try {
    if (!is_taken(path_)) return fs::rename(fresh, path_);
    keep_foreign_files();
    if (::renameat2(AT_FDCWD, fresh.c_str(), AT_FDCWD, path_.c_str(), RENAME_EXCHANGE) == 0) return;
    fs::rename(path_, hidden_ / "old");
    std::error_code error;
    fs::rename(fresh, path_, error);
    if (!error) return;
    fs::rename(hidden_ / "old", path_);
    refuse_folder(path_, error);
  } catch (const fs::filesystem_error& error) {
    refuse_folder(path_, error.code());
  }
}

}  // namespace lissom::exports
