#include "geometry/voxel_numbering.hpp"

namespace lissom {
namespace {

constexpr std::size_t kFirstKeys = 256;
/// So many that two keys seldom meet.
constexpr std::size_t kSlotsPerKey = 8;

/// The slot that holds the key's number, or the empty one that would. `size` keys have come.
inline std::uint32_t& slot_of(VoxelKey key, std::span<std::uint32_t> slots, VoxelKey* keys,
                              std::uint32_t size) {
  // An empty slot leads to the spare key after the last, so one comparison ends both searches.
  keys[size] = key;
  const std::size_t mask = slots.size() - 1;
  std::size_t at = VoxelHash()(key) & mask;
  while (keys[std::min(slots[at], size)] != key) at = (at + 1) & mask;
  return slots[at];
}

}  // namespace

void VoxelNumbering::number(std::span<const VoxelKey> batch, std::uint32_t* numbers) {
  if (size_ + batch.size() >= keys_.size()) grow();
  // Held in locals, as the compiler must assume that any store may change a member.
  const std::span slots(slots_);
  VoxelKey* const keys = keys_.data();
  std::uint32_t size = size_;
  for (const VoxelKey key : batch) {
    std::uint32_t& slot = slot_of(key, slots, keys, size);
    const std::uint32_t found = std::min(slot, size);
    *numbers++ = slot = found;
    size += found == size ? 1 : 0;
  }
  size_ = size;
}

std::uint32_t VoxelNumbering::find(VoxelKey key) {
  return slot_of(key, slots_, keys_.data(), size_);
}

void VoxelNumbering::clear() {
  std::ranges::fill(slots_, kNone);
  size_ = 0;
}

void VoxelNumbering::grow() {
  keys_.resize(std::max(kFirstKeys, 2 * keys_.size()));
  slots_.assign(kSlotsPerKey * keys_.size(), kNone);
  for (std::uint32_t i = 0; i < size_; ++i) slot_of(keys_[i], slots_, keys_.data(), size_) = i;
}

}  // namespace lissom
