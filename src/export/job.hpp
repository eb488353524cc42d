#pragma once

#include <atomic>
#include <thread>

#include "export/export_options.hpp"
#include "settings/settings.hpp"

namespace lissom::exports {

/// What every part of one export needs: its options, its limits, and someone to tell how far it is.
class Job {
 public:
  /// The options outlive it. Throws UsageError for a wrong setting.
  Job(std::filesystem::path output_path, const ExportOptions& given);

  void begin(std::string stage, std::size_t steps);
  /// Any thread may call it. On the first, it throws if the user wants to stop.
  void advance(std::size_t steps = 1);

  /// What a writer may hold at once, besides the tiles that are being read.
  [[nodiscard]] std::size_t memory_bytes() const { return memory_bytes_; }
  /// How many tasks of this size may be under way at once.
  [[nodiscard]] std::size_t tasks_of(std::size_t bytes) const;
  [[nodiscard]] std::filesystem::path scratch_folder() const;

  const std::filesystem::path output;
  const ExportOptions& options;
  const Settings settings;

 private:
  std::size_t memory_bytes_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::string stage_;
  std::size_t steps_ = 1;
  std::atomic<std::size_t> done_ = 0;
};

/// Works out `count` results side by side, at most `most` at once, and takes them in order on the
/// caller's thread.
void in_order(std::size_t count, std::size_t most,
              const std::function<std::function<void()>(std::size_t)>& work_out);

}  // namespace lissom::exports
