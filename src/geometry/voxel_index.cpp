#include "geometry/voxel_index.hpp"

#include <utility>

namespace lissom {

void VoxelIndex::set(VoxelKey key, std::uint32_t value) {
  Slot& slot = slots_[place_of(key)];
  if (slot.value == kNone) ++size_;
  slot = {key, value};
  if (2 * size_ <= slots_.size()) return;
  const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(2 * slots_.size()));
  mask_ = slots_.size() - 1;
  for (const Slot& one : old) {
    if (one.value != kNone) slots_[place_of(one.key)] = one;
  }
}

void VoxelIndex::erase(VoxelKey key) {
  std::size_t hole = place_of(key);
  if (slots_[hole].value == kNone) return;
  --size_;
  // Those whose probe has passed the hole move back into it, so that no tombstone is needed.
  for (std::size_t at = (hole + 1) & mask_; slots_[at].value != kNone; at = (at + 1) & mask_) {
    if (((at - home_of(slots_[at].key)) & mask_) >= ((at - hole) & mask_))
      slots_[std::exchange(hole, at)] = slots_[at];
  }
  slots_[hole] = {};
}

}  // namespace lissom
