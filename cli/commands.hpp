#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <variant>

#include "export/export_options.hpp"
#include "mapper/prior_map.hpp"
#include "settings/settings_sources.hpp"

namespace lissom::cli {

enum class ExitStatus { kDone = 0, kFailed = 1, kWrongUsage = 2, kBad = 3, kInterrupted = 130 };

struct RunCommand {
  SettingsSources sources;
  std::filesystem::path output;
  std::optional<int> threads;
  std::optional<PriorMap> prior;
  std::optional<std::filesystem::path> edits;
  bool quiet = false;
  bool force = false;
  bool resume = false;
};

struct MergeCommand {
  std::vector<std::filesystem::path> maps;
  SettingsSources sources;
  std::filesystem::path output;
  std::optional<int> threads;
  bool quiet = false;
  bool force = false;
};

struct RefineCommand {
  RunCommand run;  ///< The last of its inputs is the online result.
};

struct EditCommand {
  std::filesystem::path map;
  RunCommand run;  ///< Its inputs are the map's recording, or none.
};

struct InfoCommand {
  SettingsSources sources;
  bool json = false;
};

struct ConfigCommand {};

struct SimulateCommand {
  std::filesystem::path output;
  std::string world = "rooms";         ///< Or "corridor", "stairwell" or "ring".
  std::string scanner = "multi-beam";  ///< Or "line".
  double seconds = 30;
  double wear = 0;
  std::uint32_t seed = 1;
  bool quiet = false;
  bool force = false;
};

struct ExportCommand {
  std::filesystem::path map;
  std::filesystem::path output;
  ExportOptions options;
  bool quiet = false;
};

struct ViewCommand {
  RunCommand run;  ///< Its inputs are one result, or the pieces of a recording to map.
  std::vector<std::filesystem::path> recording;  ///< Of that result.
  int port = 0;                                  ///< Any that is free.
  bool no_browser = false;
};

struct LiveCommand {
  RunCommand run;  ///< Without inputs.
  bool view = false;
  int port = 0;
  bool no_browser = false;
};

/// Shows the help, the version or a script for completion.
struct PrintCommand {
  std::string text;
};

using Command =
    std::variant<RunCommand, MergeCommand, RefineCommand, EditCommand, LiveCommand, InfoCommand,
                 ConfigCommand, SimulateCommand, ExportCommand, ViewCommand, PrintCommand>;

/// Throws UsageError.
Command parse_command_line(int argc, const char* const* argv);

ExitStatus execute(const RunCommand& command);
ExitStatus execute(const MergeCommand& command);
ExitStatus execute(const RefineCommand& refine);
ExitStatus execute(const EditCommand& edit);
ExitStatus execute(const InfoCommand& command);
ExitStatus execute(const ConfigCommand& command);
ExitStatus execute(const SimulateCommand& command);
ExitStatus execute(const ExportCommand& command);
ExitStatus execute(const ViewCommand& command);
ExitStatus execute(const LiveCommand& command);
ExitStatus execute(const PrintCommand& command);

}  // namespace lissom::cli
