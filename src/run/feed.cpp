#include "run/feed.hpp"

#include <tbb/task_group.h>

#include <utility>

#include "common/stopwatch.hpp"

namespace lissom {
namespace {

// What is read ahead is a fraction of a second's work: worth a task, and no long wait after Ctrl-C.
constexpr std::size_t kAheadReturns = 100'000;
constexpr std::size_t kAheadMeasurements = 200;
constexpr std::size_t kAheadImages = 4;

struct ReadAhead {
  std::vector<Image> images;
  std::vector<Measurement> measurements;
  std::vector<Fix> fixes;
  std::vector<WheelOdometry> wheels;
};

/// Returns no measurements once there is a reason to stop, which `outcome` then tells.
ReadAhead read_ahead(Recording& recording, FeedOutcome& outcome) {
  ReadAhead chunk;
  if (outcome.interrupted || outcome.read_failure) return chunk;

  const Stopwatch stopwatch;
  try {
    std::size_t returns = 0;
    while (returns < kAheadReturns && chunk.measurements.size() < kAheadMeasurements &&
           chunk.images.size() < kAheadImages) {
      std::optional<Measurement> measurement = recording.next(chunk.images);
      if (!measurement) break;
      if (const auto* sweep = std::get_if<Sweep>(&*measurement)) returns += sweep->returns.size();
      chunk.measurements.push_back(std::move(*measurement));
    }
  } catch (const std::exception& error) {
    outcome.read_failure = error.what();
  }
  chunk.fixes = recording.take_fixes();
  chunk.wheels = recording.take_wheels();
  outcome.reading_s += stopwatch.seconds();
  return chunk;
}

}  // namespace

FeedOutcome feed(Recording& recording, Mapper& mapper, RunWatcher& watcher,
                 const std::function<bool(double share, double recorded_s)>& between) {
  FeedOutcome outcome;
  outcome.interrupted = watcher.wants_to_stop();
  ReadAhead ahead = read_ahead(recording, outcome);
  tbb::task_group reader;
  while (!ahead.measurements.empty()) {
    ReadAhead chunk = std::exchange(ahead, {});
    const double share = recording.progress();
    const double recorded_s = recording.totals().seconds;

    outcome.interrupted = watcher.wants_to_stop();
    reader.run([&] { ahead = read_ahead(recording, outcome); });
    for (const Fix& fix : chunk.fixes) mapper.add_fix(fix);
    for (const WheelOdometry& odometry : chunk.wheels) mapper.add_wheels(odometry);
    for (Image& image : chunk.images) mapper.add(std::move(image));
    for (Measurement& measurement : chunk.measurements) {
      std::visit([&](auto& one) { mapper.add(std::move(one)); }, measurement);
    }
    const bool goes_on = !between || between(share, recorded_s);
    watcher.on_mapped(mapper);
    reader.wait();
    if (!goes_on) break;
    watcher.on_progress(share, recorded_s);
  }
  for (const Fix& fix : ahead.fixes) mapper.add_fix(fix);
  return outcome;
}

}  // namespace lissom
