#pragma once

#include <tbb/global_control.h>

#include <optional>

namespace lissom {

/// While it lives, at most so many threads work.
class ThreadLimit {
 public:
  explicit ThreadLimit(std::optional<int> threads) {
    if (threads) limit_.emplace(tbb::global_control::max_allowed_parallelism, *threads);
  }

 private:
  std::optional<tbb::global_control> limit_;
};

}  // namespace lissom
