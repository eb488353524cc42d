#include "cli/examples.hpp"

#include <map>

namespace lissom::cli {

std::string_view examples_of(std::string_view command) {
  static const std::map<std::string_view, std::string_view> examples{{"", R"(
  lissom simulate -o walk        # a recording to try it on
  lissom run walk -o out         # map it
  lissom view out                # look at the map
  lissom export out -o map.laz   # hand it on
  lissom run --help              # each command has options and examples of its own
)"},
                                                                     {"run", R"(
  lissom run walk.bag -o out                     # needs no settings
  lissom run walk.bag -o try --to 30 --no-map    # a quick check of the first 30 s
  lissom run part-1.bag part-2.bag -o out        # one recording in two files
  lissom run drive.mcap -o out --crs utm         # placed on the Earth by its fixes
  lissom run tuesday.bag -o both --continue out  # extend a saved map
)"},
                                                                     {"merge", R"(
  lissom merge east west -o site                    # in the frame of east
  lissom merge east west -o site --resolution 0.1   # and thinned
)"},
                                                                     {"refine", R"(
  lissom refine walk.bag out -o best   # after: lissom run walk.bag -o out
)"},
                                                                     {"edit", R"(
  lissom edit out --edits edits.toml -o mended                    # close a loop that stayed open
  lissom edit out --control points.csv --crs EPSG:25832 -o tied   # tie it to surveyed points
)"},
                                                                     {"live", R"(
  lissom live -o site --view             # map until Ctrl-C, and watch it grow
  lissom live -o today --localise site   # publish the pose in a saved map
)"},
                                                                     {"batch", R"(
  lissom batch monday.bag tuesday.bag -o site   # with the Python package and its extra [batch]
)"},
                                                                     {"info", R"(
  lissom info walk.bag     # its sensors, and what is wrong with it
  lissom info out --json   # a result's size and verdict, for a script
)"},
                                                                     {"config", R"(
  lissom config > lissom.toml   # a file to edit, and to put beside a recording
)"},
                                                                     {"simulate", R"(
  lissom simulate -o walk                                    # 30 s in two rooms
  lissom simulate -o stairs --world stairwell --seconds 60   # four storeys
)"},
                                                                     {"view", R"(
  lissom view out                            # opens the browser
  lissom view walk.bag -o out                # maps a recording there
  lissom view out --port 8080 --no-browser   # on a server, behind ssh -L 8080:localhost:8080
)"},
                                                                     {"export", R"(
  lissom export out -o site.copc.laz                                 # a cloud for QGIS
  lissom export out -o plan.dxf --storeys --square                   # a plan of each storey
  lissom export out -o map.yaml --band 0.08 1.2                      # a grid for Nav2
  lissom export out -o scene --format colmap --recording walk.bag    # a scene for splats
)"},
                                                                     {"completion", R"(
  lissom completion bash > ~/.local/share/bash-completion/completions/lissom
  lissom completion zsh > ~/.lissom.zsh   # and in .zshrc, after compinit: source ~/.lissom.zsh
  lissom completion fish > ~/.config/fish/completions/lissom.fish
)"}};
  return examples.at(command);
}

}  // namespace lissom::cli
