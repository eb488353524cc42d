#include "common/cores.hpp"

#include <gtest/gtest.h>

#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

class CpuQuota : public testing::Test {
 protected:
  ScratchFolder root;
};

TEST_F(CpuQuota, IsTheLeastOfAGroupAndThoseAboveItRoundedUp) {
  root.write("proc/self/cgroup", "0::/pods/pod/job\n");
  root.write("sys/fs/cgroup/pods/pod/job/cpu.max", "max 100000\n");
  root.write("sys/fs/cgroup/pods/pod/cpu.max", "125000 50000\n");
  root.write("sys/fs/cgroup/pods/cpu.max", "800000 100000\n");
  EXPECT_EQ(cpu_quota(root.path()), 3);
}

TEST_F(CpuQuota, IsThatOfAnOlderContainerThatSeesItsGroupAsTheRoot) {
  root.write("proc/self/cgroup", "6:cpuset:/other\n5:cpu,cpuacct:/docker/1f\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "20000\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(cpu_quota(root.path()), 1);
}

TEST_F(CpuQuota, IsNoneWhereNoGroupSetsOne) {
  EXPECT_EQ(cpu_quota(root.path()), std::nullopt);
  root.write("proc/self/cgroup", "1:cpu:/\n0::/\n");
  root.write("sys/fs/cgroup/cpu.max", "max 100000\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(cpu_quota(root.path()), std::nullopt);
}

}  // namespace
}  // namespace lissom
