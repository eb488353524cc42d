#include "output/replacement.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <utility>

#include "common/error.hpp"

namespace lissom {
namespace {

namespace fs = std::filesystem;

constexpr const char* kHiddenFolder = ".lissom-partial";
constexpr const char* kOldContent = "old";
constexpr const char* kNewContent = "new";
constexpr const char* kCommonLink = "shown";

fs::path link_target(const fs::path& name) {
  return fs::path(kHiddenFolder) / kCommonLink / name;
}

bool exchange_places(const fs::path& first, const fs::path& second) {
  return renameat2(AT_FDCWD, first.c_str(), AT_FDCWD, second.c_str(), RENAME_EXCHANGE) == 0;
}

/// Without anything at `from`, removes what is at `to`.
std::error_code move_over(const fs::path& from, const fs::path& to) {
  std::error_code error;
  if (exchange_places(from, to)) return {};
  if (!is_taken(from) || fs::is_directory(from, error)) fs::remove_all(to, error);
  if (is_taken(from)) fs::rename(from, to, error);
  return error;
}

}  // namespace

bool is_taken(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

Replacement::Replacement(fs::path folder)
    : folder_(std::move(folder)), hidden_(folder_ / kHiddenFolder) {}

fs::path Replacement::waiting_room() const {
  return hidden_ / kNewContent;
}

void Replacement::carry_out(const std::vector<std::string>& names) const {
  const bool is_done = show(kOldContent) && turn_into_links(names) && show(kNewContent);
  std::error_code error = resolve_links();
  for (const std::string& name : names) {
    if (!is_done && !error) error = move_over(waiting_room() / name, folder_ / name);
  }
  if (error) {
    throw Error(fmt::format("cannot replace the files in {}: {}. Choose another folder with -o.",
                            folder_.string(), error.message()));
  }
}

void Replacement::tidy_up() const {
  std::error_code ignored;
  if (is_taken(hidden_) && !resolve_links()) fs::remove_all(hidden_, ignored);
}

bool Replacement::turn_into_links(const std::vector<std::string>& names) const {
  return std::ranges::all_of(names, [&](const std::string& name) {
    const fs::path old = hidden_ / kOldContent / name;
    std::error_code error;
    fs::create_symlink(link_target(name), is_taken(folder_ / name) ? old : folder_ / name, error);
    return !error && (!is_taken(old) || exchange_places(old, folder_ / name));
  });
}

bool Replacement::show(const char* content) const {
  std::error_code error;
  fs::create_directories(hidden_ / content, error);
  if (!error) fs::create_directory_symlink(content, hidden_ / "next", error);
  if (!error) fs::rename(hidden_ / "next", hidden_ / kCommonLink, error);
  return !error;
}

std::error_code Replacement::resolve_links() const {
  std::error_code error;
  std::vector<fs::path> names;
  for (const fs::path& entry : fs::directory_iterator(folder_, error)) {
    std::error_code no_link;
    const fs::path name = entry.filename();
    if (fs::read_symlink(entry, no_link) == link_target(name)) names.push_back(name);
  }
  for (const fs::path& name : names) {
    if (!error) error = move_over(folder_ / link_target(name), folder_ / name);
  }
  return error;
}

}  // namespace lissom
