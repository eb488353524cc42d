#include "run/job.hpp"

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
}

void Job::begin_saving(RunWatcher& watcher) {
  watcher.on_saving();
  folder.before_commit = [&watcher] {
    if (watcher.wants_to_stop()) throw Interrupted();
  };
}

}  // namespace lissom
