#include "export/terrain/nav2.hpp"

#include <fmt/core.h>

#include <list>

#include "export/request.hpp"
#include "export/terrain/occupancy_grid.hpp"
#include "output/output_file.hpp"

namespace lissom::exports {
namespace {

std::string quoted_for_yaml(const std::string& text) {
  std::string quoted = "\"";
  for (const char letter : text) {
    const bool is_plain =
        static_cast<unsigned char>(letter) >= ' ' && letter != '"' && letter != '\\';
    quoted +=
        is_plain ? std::string(1, letter) : fmt::format("\\x{:02x}", static_cast<int>(letter));
  }
  return quoted + '"';
}

}  // namespace

void write_nav2_map(const Selection& selection, Job& job) {
  const Floors floors(selection, job);
  const bool by_storey = job.options.storeys;
  if (!by_storey && floors.storeys_m().size() > 1) {
    job.options.on_warning(fmt::format(
        "The map has {} storeys, and the grid shows the lowest. For one of each, add --storeys.",
        floors.storeys_m().size()));
  }
  std::list<PendingFile> files;
  for (std::size_t i = 0; i < (by_storey ? floors.needed_storeys_m().size() : 1); ++i) {
    const std::filesystem::path name =
        with_suffix(job.output, by_storey ? suffix_of_storey(i) : "");
    const std::filesystem::path image = std::filesystem::path(name).replace_extension(".pgm");
    OutputFile& picture = files.emplace_back(image, job.options.overwrite).file();
    OutputFile& about = files.emplace_back(name, job.options.overwrite).file();
    const OccupancyGrid grid =
        make_occupancy_grid(selection, floors, by_storey ? std::optional(i) : std::nullopt, job);
    picture.write(fmt::format("P5\n{} {}\n255\n", grid.states.rows(), grid.states.cols()));
    for (Eigen::Index row = grid.states.cols(); row-- > 0;)
      picture.write_bytes(std::as_bytes(std::span(&grid.states(0, row), grid.states.rows())));
    if (!floors.storeys_m().empty())
      about.write(fmt::format("# The floor is at z = {:.3f}.\n", floors.storeys_m()[i]));
    // With the usual 0.25, the unknown would load as free.
    about.write(fmt::format(
        "image: {}\nmode: trinary\nresolution: {:.6f}\norigin: [{:.4f}, {:.4f}, 0.0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n",
        quoted_for_yaml(image.filename().string()), grid.pixel_m, grid.origin.x(),
        grid.origin.y()));
  }
  commit_all(files);
}

}  // namespace lissom::exports
