#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <charconv>

#include "cli/commands.hpp"
#include "cli/completion.hpp"
#include "cli/examples.hpp"
#include "common/error.hpp"

namespace lissom::cli {
namespace {

/// More than any machine has cores.
constexpr int kMostThreads = 4096;
/// An hour of the multi-beam scanner fills 10 GB.
constexpr double kLongestSimulationS = 3600;

/// Unlike CLI::Range, refuses "nan".
template <typename Number>
CLI::Validator between(Number low, Number high) {
  const auto check = [=](const std::string& text) -> std::string {
    Number number{};
    const char* end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data(), end, number);
    if (error == std::errc() && stop == end && number >= low && number <= high) return "";
    return fmt::format("'{}' is not a {}number from {} to {}", text,
                       std::is_integral_v<Number> ? "whole " : "", low, high);
  };
  return {check, ""};
}

void add_settings(CLI::App& app, SettingsSources& sources) {
  app.add_option_function<std::string>(
         "--config", [&](const std::string& file) { sources.config = file; },
         "Settings in TOML, over a lissom.toml in or beside the input")
      ->type_name("FILE");
  app.add_option_function<std::vector<std::string>>(
         "--set",
         [&](const std::vector<std::string>& texts) {
           for (const std::string& text : texts) sources.assignments.push_back({text, "--set"});
         },
         "One setting, over the files; repeatable")
      ->allow_extra_args(false)
      ->type_name("KEY=VALUE");
}

void add_sources(CLI::App& app, SettingsSources& sources) {
  app.add_option("INPUT", sources.inputs,
                 "A ROS recording, a pcap, LVX or OSF file, or a folder of scans; several are the "
                 "pieces of "
                 "one split recording")
      ->required()
      ->type_name("");
  add_settings(app, sources);
}

/// An option that is short for --set KEY=VALUE.
CLI::Option* add_shorthand(CLI::App& app, SettingsSources& sources, const std::string& name,
                           const std::string& key, const std::string& help) {
  const auto assign = [&sources, name, key](const std::string& value) {
    sources.assignments.push_back({key + '=' + value, name});
  };
  return app.add_option_function<std::string>(name, assign, help);
}

/// A flag that is short for --set KEY=false.
void add_switch_off(CLI::App& app, SettingsSources& sources, const std::string& name,
                    const std::string& key, const std::string& help) {
  const auto assign = [&sources, name, key] {
    sources.assignments.push_back({key + "=false", name});
  };
  app.add_flag_callback(name, assign, help);
}

void add_output(CLI::App& app, std::filesystem::path& folder, bool& force, bool& quiet) {
  app.add_option("-o,--output", folder, "The folder to write")
      ->required()
      ->type_name("DIR")
      ->check([](const std::string& name) { return name.empty() ? "the name is empty" : ""; });
  app.add_flag("--force", force, "Replace what an earlier call wrote there");
  app.add_flag("--quiet", quiet, "Print only warnings and errors");
}

void add_limits(CLI::App& app, SettingsSources& sources, std::optional<int>& threads) {
  add_shorthand(app, sources, "--max-memory", "map.max_memory_gib",
                "Keep on disk what does not fit; the result is the same")
      ->type_name("GIB");
  app.add_option("--threads", threads, "Use at most this many; the result is the same")
      ->type_name("N")
      ->check(between(1, kMostThreads));
}

void add_prior(CLI::App& app, std::optional<PriorMap>& prior) {
  const auto add = [&](const std::string& name, PriorMap::Use use, const std::string& help) {
    const auto assign = [&prior, use](const std::string& path) { prior = {path, use}; };
    return app.add_option_function<std::string>(name, assign, help)->type_name("MAP");
  };
  add("--continue", PriorMap::Use::kContinue, "Find the rig in a saved map, and extend the map")
      ->excludes(add("--localise", PriorMap::Use::kLocalise,
                     "Find and track the rig in a saved map, which stays as it is"));
}

void add_span(CLI::App& app, SettingsSources& sources) {
  add_shorthand(app, sources, "--from", "input.from_s", "Begin this long after the start")
      ->type_name("SECONDS");
  add_shorthand(app, sources, "--to", "input.to_s", "Stop this long after the start")
      ->type_name("SECONDS");
}

void add_loops(CLI::App& app, RunCommand& run) {
  add_prior(app, run.prior);
  const auto assign_pose = [&run](const std::string& numbers) {
    run.sources.assignments.push_back(
        {"localise.initial_pose=[" + numbers + "]", "--initial-pose"});
  };
  app.add_option_function<std::string>("--initial-pose", assign_pose,
                                       "About where the rig starts in that map, and its heading")
      ->type_name("X,Y,DEGREES");
  add_switch_off(app, run.sources, "--no-loops", "loops.enabled", "Close no loops");
}

void add_edits(CLI::App& app, RunCommand& run) {
  app.add_option_function<std::string>(
         "--edits", [&](const std::string& file) { run.edits = file; },
         "Joins, spans to keep apart, measured distances and pins, in TOML")
      ->type_name("FILE");
}

void add_survey(CLI::App& app, SettingsSources& sources) {
  add_shorthand(app, sources, "--gnss", "gnss.log",
                "Fixes from a log: NMEA, RTKLIB or CSV. Those in a recording need no flag")
      ->type_name("FILE");
  add_switch_off(app, sources, "--no-gnss", "gnss.enabled", "Use no fixes");
  add_shorthand(app, sources, "--control", "control.file",
                "Surveyed points, in --crs or else in a site's own level grid")
      ->type_name("FILE");
  add_shorthand(app, sources, "--crs", "crs.name",
                "Of the exports, such as EPSG:25832+7837, or utm for the local zone")
      ->type_name("CRS");
  add_shorthand(app, sources, "--geoid", "crs.geoid", "A geoid's grid of your own, for the heights")
      ->type_name("FILE");
}

void add_mapping(CLI::App& app, RunCommand& run) {
  add_survey(app, run.sources);
  add_shorthand(app, run.sources, "--resolution", "map.resolution_m",
                "Spacing of the surfels; 0.02 when carried, coarser on a vehicle")
      ->type_name("METRES");
  add_switch_off(app, run.sources, "--no-imu", "imu.enabled", "Track with the LiDAR alone");
  add_switch_off(app, run.sources, "--no-wheels", "wheels.enabled", "Use no wheel odometry");
  add_switch_off(app, run.sources, "--no-map", "map.enabled",
                 "No dense map: trajectories and report only");
  add_switch_off(app, run.sources, "--no-colour", "colour.enabled", "Leave the map uncoloured");
  add_limits(app, run.sources, run.threads);
}

CLI::App* add_run(CLI::App& parent, RunCommand& run) {
  CLI::App& app = *parent.add_subcommand("run", "Map a recording");
  add_output(app, run.output, run.force, run.quiet);
  add_sources(app, run.sources);
  add_span(app, run.sources);
  add_mapping(app, run);
  add_loops(app, run);
  add_edits(app, run);
  app.add_flag("--resume", run.resume, "Go on from the checkpoint of a run that was stopped");
  return &app;
}

CLI::App* add_merge(CLI::App& parent, MergeCommand& merge) {
  CLI::App& app =
      *parent.add_subcommand("merge", "Join saved maps that overlap, or the pieces of one");
  add_output(app, merge.output, merge.force, merge.quiet);
  app.add_option("MAP", merge.maps,
                 "Each a map.lissom, or the folder that holds it; the first gives the frame")
      ->required()
      ->type_name("");
  add_shorthand(app, merge.sources, "--resolution", "map.resolution_m",
                "A coarser spacing than that of the coarsest map")
      ->type_name("METRES");
  add_limits(app, merge.sources, merge.threads);
  return &app;
}

CLI::App* add_refine(CLI::App& parent, RefineCommand& refine) {
  CLI::App& app = *parent.add_subcommand(
      "refine", "Solve a whole recording at once, starting from its result, and map it again");
  RunCommand& run = refine.run;
  add_output(app, run.output, run.force, run.quiet);
  add_sources(app, run.sources);
  app.get_option("INPUT")->description("The recording, and last the RESULT that run wrote for it");
  add_span(app, run.sources);
  add_mapping(app, run);
  add_edits(app, run);
  return &app;
}

CLI::App* add_edit(CLI::App& parent, EditCommand& edit) {
  CLI::App& app = *parent.add_subcommand(
      "edit", "Apply edits, fixes or control points to a saved map, and change nothing else");
  RunCommand& run = edit.run;
  add_output(app, run.output, run.force, run.quiet);
  app.add_option("MAP", edit.map, "A map.lissom, or the folder that holds it")
      ->required()
      ->type_name("");
  add_edits(app, run);
  add_survey(app, run.sources);
  app.add_option(
         "--recording", run.sources.inputs,
         "The map's recording, to undo a closure that has been fused; repeatable for its pieces")
      ->allow_extra_args(false)
      ->type_name("INPUT");
  add_settings(app, run.sources);
  add_limits(app, run.sources, run.threads);
  return &app;
}

CLI::App* add_info(CLI::App& parent, InfoCommand& info) {
  CLI::App& app = *parent.add_subcommand(
      "info",
      "Say what a recording, a log of fixes or a saved map holds, and what run would assume");
  add_sources(app, info.sources);
  app.add_flag("--json", info.json, "Print JSON");
  return &app;
}

CLI::App* add_simulate(CLI::App& parent, SimulateCommand& simulate) {
  CLI::App& app =
      *parent.add_subcommand("simulate", "Write a synthetic recording with its ground truth");
  add_output(app, simulate.output, simulate.force, simulate.quiet);
  app.option_defaults()->always_capture_default();
  app.add_option("--world", simulate.world, "Where to walk")
      ->check(CLI::IsMember({"rooms", "corridor", "stairwell", "ring"}));
  app.add_option("--scanner", simulate.scanner, "Sixteen beams, or one line that spins")
      ->check(CLI::IsMember({"multi-beam", "line"}));
  app.add_option("--seconds", simulate.seconds, "How long to walk")
      ->type_name("SECONDS")
      ->check(between(1.0, kLongestSimulationS));
  app.add_option("--wear", simulate.wear,
                 "The sensors' errors of calibration: 1 is as they are sold")
      ->type_name("TIMES")
      ->check(between(0.0, 5.0));
  app.add_option("--seed", simulate.seed, "Decides the sway and the noise")
      ->type_name("N")
      ->check(between<std::uint32_t>(0, UINT32_MAX));
  return &app;
}

void add_export_products(CLI::App& app, ExportOptions& options) {
  app.option_defaults()->group("What to write");
  app.add_option("--format", options.format,
                 "A folder: colmap, autoware, scans, or web for any web server")
      ->type_name("NAME");
  app.add_flag("--mesh", options.mesh, "A .ply of triangles");
  app.add_option("--recording", options.recording.inputs,
                 "The map's own: its returns in place of the surfels, and its images; repeatable")
      ->allow_extra_args(false)
      ->type_name("INPUT");
  app.add_option("--tile", options.tile_m, "Split a cloud into a folder of squares")
      ->type_name("METRES");
  app.add_option("--height", options.height_m,
                 "The z at which a plan cuts; with --storeys, above each floor")
      ->type_name("METRES")
      ->check(between(-1e5, 1e5));
  app.add_flag("--storeys", options.storeys, "One plan or grid for each storey");
  app.add_option("--section", options.section, "An upright cut along X1 Y1 X2 Y2, looking left")
      ->expected(4)
      ->type_name("N");
  app.add_option("--raster", options.raster, "What a .tif shows: colour, surface or ground")
      ->type_name("NAME");
  app.add_option("--band", options.band_m,
                 "LOW HIGH above the floor that block a robot; 0.1 1.8 by default")
      ->expected(2)
      ->type_name("METRES");
  app.add_option("--body", options.body, "Whose poses: lidar, imu, a camera or a frame on /tf")
      ->type_name("FRAME");
  app.add_flag("--per-scan", options.per_scan, "One pose for each scan of --recording");
  app.add_option("--only", options.only, "Of one recording alone, by its number or name")
      ->type_name("RECORDING");
}

void add_export_placement(CLI::App& app, ExportOptions& options) {
  app.option_defaults()->group("Frame and crop");
  app.add_option("--crs", options.crs,
                 "Such as EPSG:25832+7837, utm or world; by default the one that the map was given")
      ->type_name("CRS");
  app.add_option("--geoid", options.geoid, "A geoid's grid of your own, for the heights")
      ->type_name("FILE")
      ->check(CLI::ExistingFile.description(""));
  app.add_flag("--square", options.square, "Turn the walls onto the axes");
  app.add_flag("--floor-at-zero", options.floor_at_zero, "Put the lowest floor at z = 0");
  app.add_option("--transform", options.transform,
                 "Then move it: \"x y z qx qy qz qw\", or a file with a 4 x 4 matrix")
      ->type_name("MOTION");
  app.add_option("--box", options.box, "Keep what is in XMIN YMIN ZMIN XMAX YMAX ZMAX")
      ->expected(6)
      ->type_name("N");
  app.add_option("--polygon", options.polygon,
                 "Keep what is in \"x,y x,y x,y\", or in the corners of a file")
      ->type_name("CORNERS");
  app.add_option("--from", options.from_s, "Keep what was seen from then on")->type_name("SECONDS");
  app.add_option("--to", options.to_s, "Keep what was last seen by then")->type_name("SECONDS");
  app.add_option("--max-sigma", options.max_sigma_m, "Leave out surfels that are less sure")
      ->type_name("METRES");
  app.add_option("--min-count", options.min_count, "Leave out surfels of fewer returns")
      ->type_name("N");
}

CLI::App* add_export(CLI::App& parent, ExportCommand& command) {
  CLI::App& app = *parent.add_subcommand("export", "Write a saved map in another format");
  ExportOptions& options = command.options;
  app.add_option("MAP", command.map, "A map.lissom, or the folder that holds it")
      ->required()
      ->type_name("");
  app.add_option(
         "-o,--output", command.output,
         "A cloud: .ply .pcd .las .laz .copc.laz .e57; a mesh: .obj .glb; a plan: .png .dxf .svg "
         ".tif; Nav2: .yaml; poses: .tum .txt (KITTI)")
      ->required()
      ->type_name("FILE");
  app.add_option("--resolution", options.resolution_m, "A coarser spacing, or the size of a pixel")
      ->type_name("METRES")
      ->check(between(0.0, 1000.0));
  app.add_flag("--force", options.overwrite, "Replace the file if it exists");
  app.add_flag("--quiet", command.quiet, "Print only warnings and errors");
  add_settings(app, options.recording);
  add_limits(app, options.recording, options.threads);
  add_export_products(app, options);
  add_export_placement(app, options);
  return &app;
}

void add_browser(CLI::App& app, int& port, bool& no_browser) {
  app.add_option(
         "--port", port,
         "Listen on this port; by default one that is free, if possible the same as last time")
      ->type_name("N")
      ->check(between(0, int{UINT16_MAX}));
  app.add_flag("--no-browser", no_browser, "Only print the address");
}

CLI::App* add_view(CLI::App& parent, ViewCommand& view) {
  CLI::App& app = *parent.add_subcommand(
      "view", "Check, mend and export a result in the browser, or map a recording there");
  RunCommand& run = view.run;
  add_sources(app, run.sources);
  app.get_option("INPUT")->description("A result folder or a map.lissom, or a recording to map");
  add_browser(app, view.port, view.no_browser);
  app.add_option("--recording", view.recording,
                 "The result's own, to reject a closure or export its returns; repeatable")
      ->allow_extra_args(false)
      ->type_name("INPUT");
  app.option_defaults()->group("To map a recording");
  add_output(app, run.output, run.force, run.quiet);
  app.get_option("--output")
      ->required(false)
      ->description("The folder to write; by default a new one beside it");
  add_span(app, run.sources);
  add_mapping(app, run);
  add_loops(app, run);
  add_edits(app, run);
  return &app;
}

CLI::App* add_live(CLI::App& parent, LiveCommand& live) {
  CLI::App& app = *parent.add_subcommand("live", "Map from ROS 2 topics until Ctrl-C, then save");
  add_output(app, live.run.output, live.run.force, live.run.quiet);
  add_settings(app, live.run.sources);
  add_mapping(app, live.run);
  add_loops(app, live.run);
  app.add_flag("--view", live.view, "Show the map in the browser as it grows");
  add_browser(app, live.port, live.no_browser);
  return &app;
}

CLI::App* add_completion(CLI::App& parent, std::string& shell) {
  CLI::App& app =
      *parent.add_subcommand("completion", "Print a script that has a shell complete the commands");
  app.add_option("SHELL", shell, "The shell that is to read it")
      ->required()
      ->check(CLI::IsMember({"bash", "zsh", "fish"}));
  return &app;
}

std::string help_with_examples(const CLI::App& app) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const std::string help = app.help();
  return fmt::format("{}\n\nExamples:{}", help.substr(0, help.find_last_not_of('\n') + 1),
                     examples_of(chosen.empty() ? "" : chosen.front()->get_name()));
}

std::string explain(const CLI::App& app, const CLI::ParseError& error) {
  if (!app.get_subcommands().empty()) {
    return fmt::format("{}. See `lissom {} --help`.", error.what(),
                       app.get_subcommands().front()->get_name());
  }
  const std::vector<std::string> unknown = app.remaining();
  return fmt::format(
      "{}. To map a recording: `lissom run INPUT -o DIR`. `lissom --help` lists the commands.",
      unknown.empty() ? "a command is needed" : "'" + unknown.front() + "' is not a command");
}

}  // namespace

Command parse_command_line(int argc, const char* const* argv) {
  CLI::App app("Lissom turns a LiDAR recording into a dense surfel map and a trajectory.",
               "lissom");
  app.set_version_flag("--version", "lissom " LISSOM_VERSION, "Print the version and exit");
  app.require_subcommand(1);

  RunCommand run;
  MergeCommand merge;
  RefineCommand refine;
  EditCommand edit;
  InfoCommand info;
  SimulateCommand simulate;
  ExportCommand exporting;
  ViewCommand view;
  LiveCommand live;
  std::string shell;
  const CLI::App* run_app = add_run(app, run);
  const CLI::App* merge_app = add_merge(app, merge);
  const CLI::App* refine_app = add_refine(app, refine);
  const CLI::App* edit_app = add_edit(app, edit);
  const CLI::App* live_app = add_live(app, live);
  const CLI::App* batch_app =
      app.add_subcommand("batch", "Map many recordings on Dask workers, and merge the maps")
          ->prefix_command();
  const CLI::App* info_app = add_info(app, info);
  app.add_subcommand("config", "Print every setting with its default, unit and meaning, as TOML");
  const CLI::App* simulate_app = add_simulate(app, simulate);
  const CLI::App* view_app = add_view(app, view);
  const CLI::App* export_app = add_export(app, exporting);
  const CLI::App* completion_app = add_completion(app, shell);

  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    return PrintCommand{help_with_examples(app)};
  } catch (const CLI::CallForVersion&) {
    return PrintCommand{app.version() + '\n'};
  } catch (const CLI::ParseError& error) {
    throw UsageError(explain(app, error));
  }
  if (run_app->parsed()) return run;
  if (merge_app->parsed()) return merge;
  if (refine_app->parsed()) return refine;
  if (edit_app->parsed()) return edit;
  if (live_app->parsed()) return live;
  if (batch_app->parsed()) {
    throw UsageError("`lissom batch` comes with the Python package: pip install '.[batch]'.");
  }
  if (info_app->parsed()) return info;
  if (simulate_app->parsed()) return simulate;
  if (export_app->parsed()) return exporting;
  if (view_app->parsed()) return view;
  if (completion_app->parsed()) return PrintCommand{completion_script(app, shell)};
  return ConfigCommand{};
}

}  // namespace lissom::cli
