#include "common/memory.hpp"

#include <gtest/gtest.h>

#include <vector>

#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

class AvailableMemory : public testing::Test {
 protected:
  AvailableMemory() {
    root.write("proc/meminfo", "MemTotal: 9000 kB\nMemFree: 1000 kB\nMemAvailable: 8000 kB\n");
  }
  ScratchFolder root;
};

TEST_F(AvailableMemory, IsTheMachinesWithoutALimit) {
  root.write("proc/self/cgroup", "0::/\n");
  root.write("sys/fs/cgroup/memory.max", "max\n");
  EXPECT_EQ(available_bytes(root.path()), 8000U * 1024);
}

TEST_F(AvailableMemory, IsTheLeastLimitOfAGroupAndThoseAboveIt) {
  root.write("proc/self/cgroup", "0::/user/job\n");
  root.write("sys/fs/cgroup/user/job/memory.max", "700000\n");
  root.write("sys/fs/cgroup/user/memory.max", "500000\n");
  EXPECT_EQ(available_bytes(root.path()), 500'000U);
}

TEST_F(AvailableMemory, IsTheLimitOfAnOlderContainerThatSeesItsGroupAsTheRoot) {
  root.write("proc/self/cgroup", "5:cpu,cpuacct:/docker/1f\n4:memory:/docker/1f\n");
  root.write("sys/fs/cgroup/memory/memory.limit_in_bytes", "300000\n");
  EXPECT_EQ(available_bytes(root.path()), 300'000U);
}

TEST_F(AvailableMemory, IsUnknownWhereTheSystemDoesNotSay) {
  EXPECT_EQ(available_bytes(root / "elsewhere"), std::nullopt);
}

TEST(ResidentMemory, GrowsByWhatIsFilled) {
  const std::size_t before = resident_bytes();
  const std::vector<char> filled(64'000'000, 1);
  EXPECT_GT(resident_bytes(), before + filled.size() / 2);
}

}  // namespace
}  // namespace lissom
