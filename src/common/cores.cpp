#include "common/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

#include "common/control_groups.hpp"

namespace lissom {

std::optional<int> cpu_quota(const std::filesystem::path& root) {
  constexpr double kMostCores = 1e6;
  std::optional<int> least;
  for (const std::filesystem::path& group : control_groups("cpu", root)) {
    // Without a quota, the second version says "max", and the first -1.
    double quota_us = 0;
    double period_us = 0;
    if (!(std::ifstream(group / "cpu.max") >> quota_us >> period_us)) {
      std::ifstream(group / "cpu.cfs_quota_us") >> quota_us;
      std::ifstream(group / "cpu.cfs_period_us") >> period_us;
    }
    if (quota_us <= 0 || period_us <= 0) continue;
    const auto cores = static_cast<int>(std::min(kMostCores, std::ceil(quota_us / period_us)));
    least = std::min(cores, least.value_or(cores));
  }
  return least;
}

int usable_cores() {
  cpu_set_t allowed;
  const int cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                        ? CPU_COUNT(&allowed)
                        : std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
  return std::min(cores, cpu_quota().value_or(cores));
}

}  // namespace lissom
