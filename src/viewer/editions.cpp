#include "viewer/editions.hpp"

#include <fmt/core.h>

#include <utility>

namespace lissom::viewer {
namespace {

/// A browser draws one while it fetches the next, and there may be two browsers. Each edition holds
/// its file's room on the disk.
constexpr std::size_t kKeptEditions = 4;

}  // namespace

Editions::Editions(std::filesystem::path map, bool is_growing)
    : map_(std::move(map)), is_growing_(is_growing) {
  if (is_growing_) return;
  kept_.push_front(std::make_shared<MapService>(map_));
  latest_ = 1;
}

std::string Editions::look() {
  const std::scoped_lock lock(mutex_);
  std::error_code absent;
  const auto written = std::filesystem::last_write_time(map_, absent);
  if (is_growing_ && !absent && written != written_) {
    kept_.push_front(std::make_shared<MapService>(map_));
    if (kept_.size() > kKeptEditions) kept_.pop_back();
    written_ = written;
    ++latest_;
  }
  return fmt::format(R"({{"latest": {}, "is_growing": {}}})", latest_, is_growing_);
}

std::shared_ptr<const MapService> Editions::find(const std::string& number) {
  const std::scoped_lock lock(mutex_);
  for (std::size_t age = 0; age < kept_.size(); ++age) {
    if (number.empty() || number == std::to_string(latest_ - age)) return kept_[age];
  }
  return nullptr;
}

}  // namespace lissom::viewer
