#include "live/grid_maker.hpp"

#include <fmt/core.h>
#include <tbb/task_arena.h>

#include <utility>

#include "archive/saved_map.hpp"
#include "common/error.hpp"
#include "export/terrain/occupancy_grid.hpp"

namespace lissom::live {
namespace {

Grid as_ros_has_it(const exports::OccupancyGrid& grid, double floor_m) {
  using enum exports::OccupancyGrid::State;
  constexpr char kSurelyOccupied = 100;
  Grid converted{{grid.origin.x(), grid.origin.y(), floor_m},
                 grid.pixel_m,
                 static_cast<std::uint32_t>(grid.states.rows()),
                 static_cast<std::uint32_t>(grid.states.cols())};
  for (const std::uint8_t state : grid.states.reshaped())
    converted.cells += state == kOccupied ? kSurelyOccupied : state == kFree ? '\0' : '\xff';
  return converted;
}

std::vector<Grid> make_grids(const std::filesystem::path& file,
                             const std::atomic<bool>& is_stopped) {
  const SavedMap map(file);
  ExportOptions options;
  options.on_step = [&] {
    if (is_stopped) throw Error("it was stopped");
  };
  exports::Job job(file, options);
  const exports::Selection selection(map);
  std::vector<Grid> grids;
  if (selection.blocks().empty()) return grids;
  const exports::Floors floors(selection, job);
  const std::vector<double>& storeys_m = floors.storeys_m();
  if (storeys_m.size() < 2) {
    return {as_ros_has_it(make_occupancy_grid(selection, floors, {}, job),
                          storeys_m.empty() ? 0 : storeys_m.front())};
  }
  for (std::size_t i = 0; i < storeys_m.size(); ++i)
    grids.push_back(as_ros_has_it(make_occupancy_grid(selection, floors, i, job), storeys_m[i]));
  return grids;
}

}  // namespace

const Grid* GridMaker::keep_up(std::optional<double> height_m, Notices& notices) {
  if (made_.valid() && made_.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
    try {
      grids_ = made_.get();
      given_ = nullptr;
    } catch (const std::exception& error) {
      notices.warnings().add(Fault::kLiveTrouble,
                             fmt::format("No occupancy grid could be made: {}", error.what()));
    }
  }
  if (!made_.valid() && !waiting_.empty()) {
    made_ = std::async(std::launch::async, [this, file = std::exchange(waiting_, {})] {
      return tbb::task_arena(1).execute([&] { return make_grids(file, is_stopped_); });
    });
  }
  if (grids_.empty() || (given_ != nullptr && !height_m)) return nullptr;
  const Grid* own = grids_.data();
  for (const Grid& grid : grids_) {
    if (height_m && grid.origin.z() < *height_m) own = &grid;
  }
  return std::exchange(given_, own) == own ? nullptr : own;
}

}  // namespace lissom::live
