#pragma once

#include <tsl/robin_map.h>

#include <bit>
#include <cstddef>
#include <cstdint>

#include "geometry/pose.hpp"

namespace lissom {

/// A voxel's three indices, 21 bits each. The top bit is left to the user.
using VoxelKey = std::uint64_t;

/// The voxel of a position given in voxel sizes. The grid repeats every two million voxels.
inline VoxelKey voxel_key(const Vector3& scaled) {
  // Adding 1.5 × 2⁵² leaves the nearest integer in the low bits: no branch and no conversion.
  const auto index = [](double value) {
    return std::bit_cast<VoxelKey>(value - 0.5 + 0x1.8p52) & 0x1FFFFFU;
  };
  return index(scaled.x()) | index(scaled.y()) << 21U | index(scaled.z()) << 42U;
}

struct VoxelHash {
  std::size_t operator()(VoxelKey key) const {
    return ((key ^ key >> 31U) * 0x9E3779B97F4A7C15ULL) >> 32U;
  }
};

/// From voxels to indices into the user's own array.
using VoxelTable = tsl::robin_map<VoxelKey, std::uint32_t, VoxelHash>;

}  // namespace lissom
