#pragma once

#include <atomic>
#include <filesystem>
#include <future>
#include <optional>
#include <vector>

#include "live/notices.hpp"
#include "live/ros_messages.hpp"

namespace lissom::live {

/// Makes the occupancy grids of a saved map's storeys, beside tracking and on one core.
class GridMaker {
 public:
  GridMaker() = default;
  ~GridMaker() { is_stopped_ = true; }
  GridMaker(const GridMaker&) = delete;
  GridMaker& operator=(const GridMaker&) = delete;

  /// There is a newer map, in this file.
  void set_map(std::filesystem::path map) { waiting_ = std::move(map); }
  /// Call it often while a grid is wanted. Returns that of the storey at this height when it has
  /// changed, and otherwise null. It lasts until the next call.
  const Grid* keep_up(std::optional<double> height_m, Notices& notices);

 private:
  std::filesystem::path waiting_;
  std::vector<Grid> grids_;  ///< From the lowest up.
  const Grid* given_ = nullptr;
  std::atomic<bool> is_stopped_ = false;
  std::future<std::vector<Grid>> made_;  ///< Last, so that it ends first.
};

}  // namespace lissom::live
