#pragma once

#include <deque>
#include <filesystem>
#include <memory>
#include <mutex>
#include <string>

#include "viewer/map_service.hpp"

namespace lissom::viewer {

/// The states of a map that browsers are looking at, numbered from 1. A finished map has one. Any
/// number of threads may call at once.
class Editions {
 public:
  /// Opens a finished map at once, and throws Error if it cannot.
  Editions(std::filesystem::path map, bool is_growing);

  /// Opens the file anew if it has been replaced, and tells the latest number in JSON.
  std::string look();
  /// The latest for an empty number. Null if there is none such, or no longer.
  std::shared_ptr<const MapService> find(const std::string& number);

 private:
  std::filesystem::path map_;
  bool is_growing_;
  std::mutex mutex_;
  std::filesystem::file_time_type written_;
  std::size_t latest_ = 0;
  std::deque<std::shared_ptr<const MapService>> kept_;  ///< The latest first.
};

}  // namespace lissom::viewer
