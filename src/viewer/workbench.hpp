#pragma once

#include <filesystem>
#include <future>
#include <memory>
#include <mutex>
#include <vector>

#include "run/run.hpp"
#include "viewer/edit_draft.hpp"
#include "viewer/editions.hpp"
#include "viewer/task.hpp"

namespace lissom::viewer {

/// All that a page can have done: keep edits, apply them, export, and choose among the results. It
/// writes only new files beside the first result, and takes no path for them from the page. Any
/// number of threads may call at once.
class Workbench {
 public:
  /// The editions outlive this. The request has the map's recording and settings, if they are
  /// known.
  Workbench(Editions& editions, RunRequest request)
      : editions_(editions), request_(std::move(request)) {}

  /// Shows a finished result. Throws Error.
  void open(const std::filesystem::path& result);
  /// Begins to map the request's recording, and shows the map while it grows.
  std::future<RunOutcome> map();
  /// What is under way ends as after Ctrl-C.
  void stop();

  [[nodiscard]] Json state() const;
  [[nodiscard]] Json draft() const;
  /// Throws UsageError if it cannot be done.
  Json act(std::string_view action, const Json& request);

 private:
  struct Result {
    std::filesystem::path path;
    std::optional<std::size_t> made_from;
  };

  /// Throws UsageError unless it is as the page last saw it.
  [[nodiscard]] EditDraft draft_as_seen(const Json& request) const;
  void show(std::size_t index);
  void start(std::string kind, std::function<std::string(Task&)> work);
  void apply(const Json& request);
  void write_export(const Json& request);
  /// A result's path, without any ending.
  [[nodiscard]] std::filesystem::path stem(std::size_t index) const;
  /// As it was given, or else the one of the map's name beside the result.
  [[nodiscard]] SettingsSources sources_for(const Json& request) const;

  Editions& editions_;
  const RunRequest request_;
  mutable std::recursive_mutex mutex_;
  std::vector<Result> results_;
  std::size_t shown_ = 0;
  std::size_t tasks_ = 0;
  std::unique_ptr<Task> task_;  ///< Last, as it uses the others.
};

/// The first of STEM, STEM-2 and so on, with the ending, that is free.
std::filesystem::path free_path(const std::string& stem, const std::string& ending = {});

}  // namespace lissom::viewer
