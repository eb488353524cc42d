#include "settings/settings_sources.hpp"

#include <fmt/core.h>

#include "common/error.hpp"
#include "settings/settings_reader.hpp"

namespace lissom {
namespace {

namespace fs = std::filesystem;

std::optional<fs::path> file_that_comes_with(const fs::path& input) {
  std::error_code error;
  if (!fs::exists(input, error)) return std::nullopt;
  for (const fs::path& folder : {input, (input / "..").lexically_normal()}) {
    fs::path file = (folder / "lissom.toml").lexically_normal();
    if (fs::is_regular_file(file, error)) return file;
  }
  return std::nullopt;
}

void check_agreement(const Settings& settings) {
  if (settings.input.to_s && *settings.input.to_s <= settings.input.from_s) {
    throw UsageError(fmt::format(
        "input.to_s (--to) is {}, which leaves nothing after input.from_s (--from), {}. Both "
        "count from the recording's start: make the first larger.",
        *settings.input.to_s, settings.input.from_s));
  }
  if (settings.lidar.max_range_m <= settings.lidar.min_range_m) {
    throw UsageError(fmt::format(
        "lidar.max_range_m is {}, which leaves nothing beyond lidar.min_range_m, {}. Make the "
        "first larger.",
        settings.lidar.max_range_m, settings.lidar.min_range_m));
  }
}

}  // namespace

std::vector<fs::path> settings_files(const SettingsSources& sources) {
  std::vector<fs::path> files;
  if (!sources.inputs.empty()) {
    if (const auto file = file_that_comes_with(sources.inputs.front())) files.push_back(*file);
  }
  if (sources.config) files.push_back(*sources.config);
  return files;
}

Settings load_settings(const SettingsSources& sources) {
  Settings settings;
  for (const fs::path& file : settings_files(sources)) apply_settings_file(file, settings);
  for (const auto& [text, source] : sources.assignments) apply_assignment(text, source, settings);
  check_agreement(settings);
  return settings;
}

}  // namespace lissom
