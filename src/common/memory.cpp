#include "common/memory.hpp"

#include <unistd.h>

#include <fstream>
#include <string>

#include "common/control_groups.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace lissom {
namespace {

namespace fs = std::filesystem;

void lower(std::optional<std::size_t>& least, std::size_t bytes) {
  if (!least || bytes < *least) least = bytes;
}

}  // namespace

std::size_t resident_bytes() {
  std::size_t mapped_pages = 0;
  std::size_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

double HeapTidier::tidy() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  return tidy_bytes_ = static_cast<double>(resident_bytes());
}

double HeapTidier::tidy_if_grown(double slack) {
  constexpr double kUntidyShare = 0.02;
  constexpr double kUntidyBytes = 8e6;
  // Well within the least limit that can be kept.
  constexpr double kSmallBytes = 200e6;
  const auto bytes = static_cast<double>(resident_bytes());
  if (bytes < kSmallBytes) return bytes;
  return bytes > tidy_bytes_ + slack * (kUntidyShare * tidy_bytes_ + kUntidyBytes) ? tidy() : bytes;
}

std::optional<std::size_t> available_bytes(const fs::path& root) {
  std::optional<std::size_t> least;
  std::ifstream meminfo(root / "proc/meminfo");
  for (std::string word; meminfo >> word;) {
    if (std::size_t kib = 0; word == "MemAvailable:" && meminfo >> kib) lower(least, 1024 * kib);
  }
  for (const fs::path& group : control_groups("memory", root)) {
    for (const char* limit : {"memory.max", "memory.limit_in_bytes"}) {
      if (std::size_t bytes = 0; std::ifstream(group / limit) >> bytes) lower(least, bytes);
    }
  }
  return least;
}

}  // namespace lissom
