#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace lissom {

struct Settings;

/// Where a user's settings come from. Each member overrides those before it.
struct SettingsSources {
  struct Assignment {
    std::string text;    ///< "KEY=VALUE"
    std::string source;  ///< Where it was typed, such as "--set".
  };

  std::vector<std::filesystem::path> inputs;  ///< A lissom.toml in or beside the first is read.
  std::optional<std::filesystem::path> config;
  std::vector<Assignment> assignments;
};

/// The settings files that load_settings reads, in its order.
std::vector<std::filesystem::path> settings_files(const SettingsSources& sources);

/// The defaults, overridden by each source in turn. Throws UsageError.
Settings load_settings(const SettingsSources& sources);

}  // namespace lissom
