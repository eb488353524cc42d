#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace lissom {

struct InputTotals {
  double seconds = 0;
  std::int64_t sweeps = 0;
  std::int64_t points = 0;  ///< Returns that are finite and not at the origin.
  std::int64_t imu_samples = 0;
  std::int64_t images = 0;
  std::int64_t fixes = 0;
};

struct TopicSummary {
  std::string name;
  std::string type;
  std::int64_t messages = 0;
};

/// One thing that a run would use or assume, in plain words: {"point times", "field t, in ns"}.
struct Finding {
  std::string subject;
  std::string text;
};

struct RecordingDescription {
  std::string format;
  InputTotals totals;
  std::vector<TopicSummary> topics;
  std::vector<Finding> findings;
  std::vector<std::string> warnings;
};

}  // namespace lissom
