#pragma once

#include <deque>
#include <filesystem>
#include <memory>
#include <mutex>
#include <string>

#include "viewer/map_service.hpp"

namespace lissom::viewer {

/// The maps that browsers have been shown, numbered from 1: a result, those that were made from it,
/// and the states of one that grows. Any number of threads may call at once.
class Editions {
 public:
  /// From now on, each file that takes this map's place is an edition. A finished one is opened at
  /// once, which may throw Error. One that grows need not exist yet.
  void follow(const std::filesystem::path& map, bool is_growing);
  /// One state of a map that grows, whose file may then be removed.
  void add_preview(const std::filesystem::path& file, const std::string& name);

  struct Latest {
    std::size_t number = 0;
    bool is_growing = true;
  };
  /// Opens the file anew if it has been replaced.
  Latest look();
  /// The latest for an empty number. Null if there is none such, or no longer.
  std::shared_ptr<const MapService> find(const std::string& number);

 private:
  void add(std::shared_ptr<const MapService> edition);

  std::mutex mutex_;
  std::filesystem::path followed_;
  std::filesystem::file_time_type written_;
  Latest latest_;
  std::deque<std::shared_ptr<const MapService>> kept_;  ///< The latest first.
};

}  // namespace lissom::viewer
