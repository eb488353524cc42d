#pragma once

#include <array>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "geometry/moments.hpp"
#include "geometry/voxel_index.hpp"
#include "geometry/voxel_numbering.hpp"
#include "map/submaps.hpp"

namespace lissom {

/// A point of the downsampled scan: the centroid of the returns of one cell of the voxel filter
/// over one interval, in the map's frame.
struct Observation {
  Vector3 position;
  Vector3f beam;     ///< From the LiDAR to the centroid.
  float weight = 0;  ///< Inverse variance, relative to a centroid of very many returns.
};

/// An ellipsoid surfel: the mean and covariance of the observations of one face in one voxel.
struct SparseSurfel {
  Moments moments;
  Vector3f beam_sum = Vector3f::Zero();
  /// The normal, toward the side that was seen; zero until the surfel has been planar.
  Vector3f facing = Vector3f::Zero();
  float first_seen_s = 0;
  float last_seen_s = 0;
  float longest_absence_s = 0;
  SubmapId submap = kNoSubmap;

  /// Whether a beam comes from behind, and so belongs to the other face of a wall.
  [[nodiscard]] bool is_behind(const Vector3f& beam) const { return facing.dot(beam) > 0; }
  /// Deforms it: moves it to a new centroid, and applies a Jacobian that is nearly a rotation.
  void deform(const Vector3& centroid, const Matrix3& jacobian);
};

/// Asks for a surfel to be brought into the cache. Null is allowed.
inline void prefetch(const SparseSurfel* surfel) {
  if (surfel == nullptr) return;
  __builtin_prefetch(&surfel->moments);
  __builtin_prefetch(&surfel->moments + 1);
  __builtin_prefetch(&surfel->submap);
}

/// Names a surfel for as long as it is in the map.
struct SurfelHandle {
  int level = 0;
  std::uint32_t index = 0;
};

/// Whether an ellipsoid from a voxel of this size is planar, and not a line or a blob.
bool is_planar(const Flatness& shape, std::uint32_t count, double voxel_size_m);

/// The multi-resolution surfel map that tracking registers against: ellipsoid surfels in hashed
/// voxels of several sizes (Bosse and Zlot 2009, as described in Park et al., T-RO 2022, section
/// IV-B). It holds those of the active submaps only.
class SparseMap {
 public:
  static constexpr int kLevels = 6;
  /// Marks the key of a voxel's second surfel, which is seen from behind its first.
  static constexpr VoxelKey kBackFace = VoxelKey{1} << 63U;

  static constexpr double voxel_size_m(int level) { return 0.125 * (1 << level); }
  /// The levels' grids are staggered, so that no wall lies on a voxel border in all of them.
  static Vector3 in_voxels(int level, const Vector3& position) {
    return position * (1 / voxel_size_m(level)) + Vector3::Constant(0.137 + 0.29 * level);
  }
  static VoxelKey key(int level, const Vector3& position) {
    return voxel_key(in_voxels(level, position));
  }

  /// Gives each observation the number of its voxel.
  static void number_voxels(int level, std::span<const Observation> observations,
                            VoxelNumbering& numbering, std::vector<std::uint32_t>& numbers);

  /// Adds the observations to every level from `finest_level` up.
  void fuse(std::span<const Observation> observations, double time_s, int finest_level);
  /// Null when nothing was seen there. The pointer lasts until the surfel is removed.
  [[nodiscard]] const SparseSurfel* find(int level, VoxelKey key) const {
    const std::uint32_t index = levels_[level].table.find(key);
    return index == VoxelIndex::kNone ? nullptr : &levels_[level].at(index).surfel;
  }
  /// Makes a later find() of each quick.
  void prefetch(int level, std::span<const VoxelKey> keys) const {
    for (const VoxelKey voxel : keys) levels_[level].table.prefetch(voxel);
  }
  /// The surfel that an observation there would be fused into.
  [[nodiscard]] const SparseSurfel* find(int level, const Vector3& position,
                                         const Vector3f& beam) const;
  /// The time of the last fuse().
  [[nodiscard]] double latest_s() const { return latest_s_; }

  /// The surfels that the last fuse() created.
  [[nodiscard]] std::span<const SurfelHandle> created() const { return created_; }
  SparseSurfel& operator[](SurfelHandle handle) {
    return levels_[handle.level].at(handle.index).surfel;
  }
  SparseSurfel remove(SurfelHandle handle);
  struct Insertion {
    SurfelHandle handle;
    bool is_new = false;  ///< Otherwise it has been merged into a surfel that was there.
  };
  /// Puts a surfel into the voxel of its centroid.
  Insertion insert(int level, const SparseSurfel& surfel);

 private:
  /// The surfels of one voxel size.
  struct Level {
    struct Entry {
      SparseSurfel surfel;
      VoxelKey key = 0;
    };
    static constexpr std::uint32_t kBlockSize = 128;

    VoxelIndex table;
    std::vector<std::unique_ptr<std::array<Entry, kBlockSize>>> blocks;
    std::uint32_t size = 0;
    std::vector<std::uint32_t> vacant;
    // Of the last fuse().
    std::vector<std::uint32_t> created;
    VoxelNumbering voxels;
    std::vector<std::uint32_t> numbers;                            ///< Of each observation's voxel.
    std::vector<std::pair<SparseSurfel*, std::uint32_t>> touched;  ///< With their counts before.

    [[nodiscard]] Entry& at(std::uint32_t index) const {
      return (*blocks[index / kBlockSize])[index % kBlockSize];
    }
    /// Adds an empty surfel if there is none.
    std::uint32_t index_of(VoxelKey key) {
      const std::uint32_t index = table.find(key);
      return index != VoxelIndex::kNone ? index : add(key);
    }
    std::uint32_t add(VoxelKey key);
    void fuse(std::span<const Observation> observations, float now_s, int level);
    void touch_new(float now_s);
  };
  std::array<Level, kLevels> levels_;
  std::vector<SurfelHandle> created_;
  double latest_s_ = 0;
};

}  // namespace lissom
