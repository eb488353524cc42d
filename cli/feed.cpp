#include "cli/feed.hpp"

#include <tbb/task_group.h>

#include <utility>

#include "cli/progress.hpp"
#include "cli/signals.hpp"
#include "cli/stopwatch.hpp"

namespace lissom::cli {
namespace {

// A batch is a fraction of a second's work: worth a task, and no long wait after Ctrl-C.
constexpr std::size_t kBatchReturns = 100'000;
constexpr std::size_t kBatchMeasurements = 200;

/// Returns no measurements once there is a reason to stop, which `outcome` then tells.
std::vector<Measurement> read_batch(Recording& recording, FeedOutcome& outcome) {
  std::vector<Measurement> batch;
  outcome.interrupted = interrupted();
  if (outcome.interrupted || outcome.read_failure) return batch;

  const Stopwatch stopwatch;
  try {
    std::size_t returns = 0;
    while (returns < kBatchReturns && batch.size() < kBatchMeasurements) {
      std::optional<Measurement> measurement = recording.next();
      if (!measurement) break;
      if (const auto* sweep = std::get_if<Sweep>(&*measurement)) returns += sweep->returns.size();
      batch.push_back(std::move(*measurement));
    }
  } catch (const std::exception& error) {
    outcome.read_failure = error.what();
  }
  outcome.reading_s += stopwatch.seconds();
  return batch;
}

}  // namespace

FeedOutcome feed(Recording& recording, Mapper& mapper, bool quiet) {
  FeedOutcome outcome;
  Progress progress("Mapping", quiet);
  std::vector<Measurement> ahead = read_batch(recording, outcome);
  tbb::task_group reader;
  while (!ahead.empty()) {
    std::vector<Measurement> batch = std::exchange(ahead, {});
    const double share = recording.progress();
    const double recorded_s = recording.totals().seconds;

    reader.run([&] { ahead = read_batch(recording, outcome); });
    for (Measurement& measurement : batch) {
      std::visit([&](auto& one) { mapper.add(std::move(one)); }, measurement);
    }
    reader.wait();
    progress.update(share, recorded_s);
  }
  return outcome;
}

}  // namespace lissom::cli
