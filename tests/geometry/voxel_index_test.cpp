#include "geometry/voxel_index.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace lissom {
namespace {

TEST(VoxelIndex, AgreesWithAnOrderedMapThroughInsertionsAndErasures) {
  constexpr VoxelKey kKeys = 300;
  std::mt19937 random(1);
  VoxelIndex index;
  std::map<VoxelKey, std::uint32_t> expected;
  for (std::uint32_t step = 0; step < 3000; ++step) {
    const VoxelKey key = random() % kKeys;
    if (random() % 5 < 2) {
      index.erase(key);
      expected.erase(key);
    } else {
      index.set(key, step);
      expected[key] = step;
    }
    for (VoxelKey one = 0; one < kKeys; ++one)
      ASSERT_EQ(index.find(one), expected.contains(one) ? expected[one] : VoxelIndex::kNone);
  }
}

}  // namespace
}  // namespace lissom
