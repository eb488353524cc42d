#include "export/job.hpp"

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <utility>

#include "common/memory.hpp"

namespace lissom::exports {
namespace {

std::size_t working_bytes(const Settings& settings) {
  constexpr double kGib = 1U << 30U;
  /// More makes nothing quicker.
  constexpr double kAmpleBytes = kGib;
  constexpr double kLeastBytes = kGib / 64;
  const double whole = settings.map.max_memory_gib
                           ? kGib * *settings.map.max_memory_gib
                           : static_cast<double>(available_bytes().value_or(SIZE_MAX));
  return static_cast<std::size_t>(
      std::clamp((whole - static_cast<double>(resident_bytes())) / 3, kLeastBytes, kAmpleBytes));
}

}  // namespace

Job::Job(std::filesystem::path output_path, const ExportOptions& given)
    : output(std::move(output_path)),
      options(given),
      settings(load_settings(given.recording)),
      memory_bytes_(working_bytes(settings)) {}

void Job::begin(std::string stage, std::size_t steps) {
  stage_ = std::move(stage);
  steps_ = std::max<std::size_t>(steps, 1);
  done_ = 0;
  advance(0);
}

void Job::advance(std::size_t steps) {
  const std::size_t done = done_ += steps;
  if (std::this_thread::get_id() != caller_) return;
  options.on_step();
  options.on_progress(stage_,
                      std::min(1.0, static_cast<double>(done) / static_cast<double>(steps_)));
}

std::size_t Job::tasks_of(std::size_t bytes) const {
  constexpr std::size_t kTasksPerThread = 8;
  const std::size_t threads =
      tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
  return std::clamp<std::size_t>(memory_bytes_ / bytes, 1, kTasksPerThread * threads);
}

std::filesystem::path Job::scratch_folder() const {
  if (!settings.map.scratch_folder.empty()) return settings.map.scratch_folder;
  const std::filesystem::path whole = std::filesystem::absolute(output).lexically_normal();
  return (whole.has_filename() ? whole : whole.parent_path()).parent_path();
}

void in_order(std::size_t count, std::size_t most,
              const std::function<std::function<void()>(std::size_t)>& work_out) {
  // One half is taken while the other is worked out.
  const std::size_t half = std::max<std::size_t>(most / 2, 1);
  std::vector<std::function<void()>> ready;
  std::vector<std::function<void()>> coming;
  for (std::size_t first = 0; first < count || !ready.empty(); first += half) {
    coming.assign(first < count ? std::min(half, count - first) : 0, {});
    tbb::task_group group;
    group.run([&] {
      tbb::parallel_for(std::size_t{0}, coming.size(),
                        [&](std::size_t i) { coming[i] = work_out(first + i); });
    });
    try {
      for (auto& take : ready) std::exchange(take, {})();
    } catch (...) {
      group.cancel();
      group.wait();
      throw;
    }
    group.wait();
    std::swap(ready, coming);
  }
}

}  // namespace lissom::exports
