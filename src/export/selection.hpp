#pragma once

#include <map>
#include <span>

#include "archive/saved_map.hpp"
#include "export/crop.hpp"
#include "export/frame.hpp"
#include "export/job.hpp"

namespace lissom::exports {

using SurfelVisitor = std::function<void(std::span<const DenseSurfel>)>;
/// A cube or a square of a regular grid.
using Cell = std::array<std::int64_t, 3>;

template <typename Place>
Cell cell_of(const Place& place, double edge_m) {
  Cell cell{};
  for (int i = 0; i < place.size(); ++i)
    cell[i] = static_cast<std::int64_t>(std::floor(place[i] / edge_m));
  return cell;
}

/// The surfels that an export takes of a map, in the export's frame, read a block at a time. Any
/// number of threads may read at once.
class Selection {
 public:
  struct Block {
    Box3 bounds;  ///< These two are upper bounds.
    std::size_t surfels = 0;
    std::vector<std::size_t> tiles = {};
    std::optional<Cell> cube = {};  ///< Of the world, if it is thinned.
  };

  /// The map outlives it.
  explicit Selection(const SavedMap& map, Frame frame = Frame(), Crop crop = {}, int level = 0);

  /// Merged into cubes of the world of this size, if that is coarser than the map.
  [[nodiscard]] Selection thinned(std::optional<double> spacing_m) const;
  /// Uncropped, and from the coarsest level of the file that is this fine. That is quick.
  [[nodiscard]] Selection overview(double spacing_m) const;

  [[nodiscard]] const SavedMap& map() const { return *map_; }
  [[nodiscard]] const Frame& frame() const { return frame_; }
  [[nodiscard]] const Crop& crop() const { return crop_; }
  [[nodiscard]] double spacing_m() const { return spacing_m_; }
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] const Box3& bounds() const { return bounds_; }
  /// The rig's positions, about `step_m` apart.
  [[nodiscard]] std::vector<Vector3> waypoints(double step_m) const;

  [[nodiscard]] std::vector<DenseSurfel> read(std::size_t block) const;
  /// The blocks, in order, that reach within a margin of each cube of a grid, or of each square.
  [[nodiscard]] std::map<Cell, std::vector<std::size_t>> by_cell(double edge_m, double margin_m,
                                                                 bool are_squares = false) const;
  /// Passes all in order, on the caller's thread, or only the blocks that are wanted.
  void visit(Job& job, const std::string& stage, const SurfelVisitor& visitor,
             const std::function<bool(const Box3&)>& is_wanted = {}) const;

 private:
  [[nodiscard]] Cell cube_of(const Vector3& in_world) const;

  const SavedMap* map_;
  Frame frame_;
  Crop crop_;
  double spacing_m_;
  std::vector<Block> blocks_;
  Box3 bounds_;
};

/// Throws Error, which says what may have left nothing.
[[noreturn]] void refuse_as_empty(const Selection& selection);

}  // namespace lissom::exports
