#pragma once

#include <cstdint>
#include <vector>

#include "geometry/voxel_table.hpp"

namespace lissom {

/// A VoxelTable for maps that are larger than the cache. Unlike a general hash table, it can be
/// asked for many slots before the first is read, so that their misses overlap. It probes linearly.
class VoxelIndex {
 public:
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

  void prefetch(VoxelKey key) const { __builtin_prefetch(&slots_[home_of(key)]); }
  /// kNone if it is not there.
  [[nodiscard]] std::uint32_t find(VoxelKey key) const { return slots_[place_of(key)].value; }
  void set(VoxelKey key, std::uint32_t value);
  void erase(VoxelKey key);

 private:
  struct Slot {
    VoxelKey key = 0;
    std::uint32_t value = kNone;  ///< That in an empty one.
  };

  [[nodiscard]] std::size_t home_of(VoxelKey key) const { return VoxelHash()(key) & mask_; }
  /// Of the slot that holds the key, or of the empty one that would.
  [[nodiscard]] std::size_t place_of(VoxelKey key) const {
    std::size_t at = home_of(key);
    while (slots_[at].key != key && slots_[at].value != kNone) at = (at + 1) & mask_;
    return at;
  }

  std::vector<Slot> slots_ = std::vector<Slot>(2);
  std::size_t mask_ = 1;
  std::size_t size_ = 0;
};

}  // namespace lissom
