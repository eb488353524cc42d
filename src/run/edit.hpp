#pragma once

#include <filesystem>
#include <optional>

#include "mapper/maps.hpp"
#include "run/run.hpp"

namespace lissom {

/// Applies the request's edits to a saved map, and writes a result folder. The request's inputs are
/// the map's recording, or none: it is mapped again only to undo a closure that has been fused.
/// Throws Error if an edit is refused, and then saves nothing.
RunOutcome edit_map(const std::filesystem::path& map, const RunRequest& request,
                    RunWatcher& watcher);

/// Whether they would change how a saved map is tied.
bool asks_for_a_survey(const Settings& settings);

/// Gives edits to maps that hold one saved map and no recording. If one parts what a closure has
/// fused, it says so. Otherwise it applies them all, and concludes the maps.
std::optional<std::string> apply_to_saved(Maps& maps, std::vector<Edit> edits);

}  // namespace lissom
