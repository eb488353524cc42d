#include "run/job.hpp"

#include "run/run.hpp"

namespace lissom {

Job::Job(const SettingsSources& sources, const std::filesystem::path& output, bool overwrite,
         const std::optional<PriorMap>& prior)
    : settings(load_settings(sources)), folder(output, overwrite) {
  if (prior && prior->use == PriorMap::Use::kLocalise) folder.refuse_to_replace(prior->path);
  if (settings.map.scratch_folder.empty()) settings.map.scratch_folder = output;
}

void Job::begin_saving(RunWatcher& watcher) {
  watcher.on_saving();
  folder.before_commit = [&watcher] {
    if (watcher.wants_to_stop()) throw Interrupted();
  };
}

}  // namespace lissom
