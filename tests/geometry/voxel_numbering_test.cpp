#include "geometry/voxel_numbering.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace lissom {
namespace {

TEST(VoxelNumbering, AgreesWithAnOrderedMapAsItGrowsAndAfterClearing) {
  std::seed_seq seed{7};
  std::mt19937 engine(seed);
  std::uniform_real_distribution<double> coordinate(-10, 10);
  VoxelNumbering numbering;
  for (int round = 0; round < 2; ++round, numbering.clear()) {
    std::map<VoxelKey, std::uint32_t> expected;
    for (int i = 0; i < 20'000; ++i) {
      const VoxelKey key = voxel_key({coordinate(engine), coordinate(engine), coordinate(engine)});
      const auto [entry, is_new] = expected.try_emplace(key, expected.size());
      ASSERT_EQ(numbering.find(key), is_new ? VoxelNumbering::kNone : entry->second);
      ASSERT_EQ(numbering.number(key), entry->second);
      ASSERT_EQ(numbering.keys()[entry->second], key);
    }
    EXPECT_EQ(numbering.keys().size(), expected.size());
  }
}

}  // namespace
}  // namespace lissom
