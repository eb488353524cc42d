#pragma once

#include "export/selection.hpp"
#include "geometry/voxel_table.hpp"

namespace lissom::exports {

/// Finds the surfel that a return lies on, in the world frame. It holds the cubes of the map that
/// were last asked for.
class SurfelFinder {
 public:
  struct Surfel {
    Vector3f offset;  ///< From its cube's corner.
    Vector3f normal;
    float sigma_m = 0;
    std::uint16_t count = 0;
    std::array<std::uint8_t, 3> rgb{};
  };

  SurfelFinder(const SavedMap& map, const Job& job);

  /// Null for a point on no surface. The results last until the next call.
  std::vector<const Surfel*> find(std::span<const Vector3> points);

 private:
  /// With a rim of one voxel, so that a search never leaves it.
  struct Cube {
    VoxelTable firsts;
    std::vector<Surfel> surfels;  ///< By voxel.
    std::vector<std::uint32_t> ends;
    std::size_t last_use = 0;
  };

  void load(const Cell& key, Cube& cube) const;
  [[nodiscard]] static const Surfel* nearest(const Cube& cube, const Vector3f& offset);
  void forget_unused();

  Selection whole_;
  double voxel_m_;
  double cube_m_;
  std::size_t memory_bytes_;
  std::map<Cell, std::vector<std::size_t>> blocks_;
  std::map<Cell, Cube> cubes_;
  std::size_t calls_ = 0;
};

}  // namespace lissom::exports
