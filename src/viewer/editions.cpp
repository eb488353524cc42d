#include "viewer/editions.hpp"

#include <utility>

#include "archive/chunk_file.hpp"

namespace lissom::viewer {
namespace {

/// A browser draws one while it fetches the next, and there may be two browsers. Each edition holds
/// its file's room on the disk.
constexpr std::size_t kKeptEditions = 4;

}  // namespace

void Editions::add(std::shared_ptr<const MapService> edition) {
  kept_.push_front(std::move(edition));
  if (kept_.size() > kKeptEditions) kept_.pop_back();
  ++latest_.number;
}

void Editions::follow(const std::filesystem::path& map, bool is_growing) {
  const std::scoped_lock lock(mutex_);
  if (!is_growing) {
    std::error_code told_by_opening;
    const auto written = last_write_time(archive::map_file_in(map), told_by_opening);
    add(std::make_shared<MapService>(map));
    written_ = written;
  }
  followed_ = map;
  latest_.is_growing = is_growing;
}

void Editions::add_preview(const std::filesystem::path& file, const std::string& name) {
  auto edition = std::make_shared<MapService>(file, name);
  const std::scoped_lock lock(mutex_);
  add(std::move(edition));
}

Editions::Latest Editions::look() {
  const std::scoped_lock lock(mutex_);
  std::error_code absent;
  const auto written = last_write_time(archive::map_file_in(followed_), absent);
  // One that cannot be opened is told of once.
  if (!absent && std::exchange(written_, written) != written)
    add(std::make_shared<MapService>(followed_));
  return latest_;
}

std::shared_ptr<const MapService> Editions::find(const std::string& number) {
  const std::scoped_lock lock(mutex_);
  for (std::size_t age = 0; age < kept_.size(); ++age) {
    if (number.empty() || number == std::to_string(latest_.number - age)) return kept_[age];
  }
  return nullptr;
}

}  // namespace lissom::viewer
