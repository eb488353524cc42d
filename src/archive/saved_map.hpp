#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "common/judgement.hpp"
#include "edits/edit.hpp"
#include "geodesy/georeference.hpp"
#include "loops/loop_closure.hpp"
#include "map/dense_surfel.hpp"
#include "sensors/body_state.hpp"

namespace lissom {

struct SavedMapSummary {
  int format = 0;  ///< The version of the file's format.
  std::size_t surfels = 0;
  double resolution_m = 0;
  double area_m2 = 0;
  bool used_imu = false;  ///< The body is then the IMU, otherwise the LiDAR.
  bool coloured = false;
  Calibration calibration;
  std::vector<LoopClosure> loops;  ///< Without the times that they took.
  std::vector<MappedRecording> recordings = {};
  std::vector<ResultFinding> findings = {};
  std::optional<Accuracy> accuracy = {};  ///< Nothing in a map of format 1, which was never judged.
  std::optional<Georeference> georeference =
      {};  ///< Nothing if it had no fixes and no control points.
};

/// A part of a saved map that is read at once.
struct SavedTile {
  /// The map itself has level 0. Each level above shows all of it again, at twice the spacing.
  int level = 0;
  std::size_t surfels = 0;
  Eigen::AlignedBox3d bounds;  ///< Of its surfels' positions.
  /// The places in SavedMap::tiles() of those that show the same surface one level down.
  std::vector<std::size_t> children;
};

/// A map.lissom file, which is read as it is asked for (docs/saved-map.md). All is in the world
/// frame. Any call throws Error if it meets damage, and any number of threads may call at once.
class SavedMap {
 public:
  /// Takes the file, or a result folder that holds it.
  explicit SavedMap(const std::filesystem::path& path);
  ~SavedMap();
  SavedMap(const SavedMap&) = delete;
  SavedMap& operator=(const SavedMap&) = delete;

  /// Of the file itself.
  [[nodiscard]] const std::filesystem::path& path() const;
  [[nodiscard]] const SavedMapSummary& summary() const;
  [[nodiscard]] std::vector<BodyState> trajectory() const;
  /// The same instants with no loop closure applied.
  [[nodiscard]] std::vector<BodyState> odometry() const;
  /// The stamp from which the surfels' times count.
  [[nodiscard]] std::int64_t origin_ns() const;

  /// Passes summary().surfels in all, a batch at a time.
  void visit_surfels(const std::function<void(std::span<const DenseSurfel>)>& visit) const;

  /// From the highest level to the lowest. The highest has at most eight.
  [[nodiscard]] const std::vector<SavedTile>& tiles() const;
  [[nodiscard]] std::vector<DenseSurfel> read_tile(std::size_t index) const;

  /// Reads all of the file, to find any damage now.
  void verify() const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// Whether the file is meant as a saved map, whole or not.
bool is_saved_map(const std::filesystem::path& file);

}  // namespace lissom
