#pragma once

#include <tbb/global_control.h>

#include <optional>

#include "common/cores.hpp"

namespace lissom {

/// While it lives, at most so many threads work. By default, as many as a container allows.
class ThreadLimit {
 public:
  explicit ThreadLimit(std::optional<int> threads) {
    if (!threads && cpu_quota()) threads = usable_cores();
    if (threads) limit_.emplace(tbb::global_control::max_allowed_parallelism, *threads);
  }

 private:
  std::optional<tbb::global_control> limit_;
};

}  // namespace lissom
