#include "run/job.hpp"

#include <fmt/core.h>

#include "recording/io/folders.hpp"
#include "run/run.hpp"

namespace lissom {

Job::Job(const SettingsSources& sources, const std::filesystem::path& output, bool overwrite,
         const std::optional<PriorMap>& prior)
    : settings(load_settings(sources)), folder(output, overwrite) {
  if (prior && prior->use == PriorMap::Use::kLocalise) folder.refuse_to_replace(prior->path);
  for (const auto& [key, file] : {std::pair{"gnss.log", &settings.gnss.log},
                                  {"control.file", &settings.control.file},
                                  {"crs.geoid", &settings.crs.geoid}}) {
    if (!file->empty())
      *file = file_of_setting(key, *file, sources.inputs.empty() ? "" : sources.inputs.front());
  }
  if (prior && prior->use == PriorMap::Use::kLocalise &&
      !(settings.control.file.empty() && settings.crs.name.empty()))
    throw UsageError(
        "A map that is only localised in keeps its own place. Give --crs to `lissom export`, or "
        "--control to `lissom edit`.");
  if (settings.map.scratch_folder.empty()) settings.map.scratch_folder = output;
  folder.max_memory_gib = settings.map.max_memory_gib;
}

void Job::warn_of_little_memory(RunWatcher& watcher) const {
  constexpr double kLeastMemoryGib = 0.25;
  if (settings.map.max_memory_gib.value_or(kLeastMemoryGib) >= kLeastMemoryGib) return;
  watcher.on_warning(
      fmt::format("A memory limit of {:g} GiB may be overrun: what cannot move to disk takes up "
                  "to {:g} GiB.",
                  *settings.map.max_memory_gib, kLeastMemoryGib));
}

void Job::begin_saving(RunWatcher& watcher) {
  watcher.on_saving();
  folder.before_commit = [&watcher] {
    if (watcher.wants_to_stop()) throw Interrupted();
  };
}

}  // namespace lissom
