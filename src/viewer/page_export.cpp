#include "viewer/page_export.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "export/placement.hpp"
#include "viewer/web_folder.hpp"

namespace lissom::viewer {
namespace {

namespace fs = std::filesystem;

/// One export may be several files, whose names begin alike.
std::string free_stem(const fs::path& folder, const std::string& name) {
  for (int number = 1;; ++number) {
    std::string stem = fmt::format("{}-{}", name, number);
    std::error_code absent;
    const auto has_it = [&](const fs::directory_entry& entry) {
      const std::string taken = entry.path().filename().string() + '.';
      return taken.starts_with(stem + '.') || taken.starts_with(stem + '-');
    };
    if (std::ranges::none_of(fs::directory_iterator(folder, absent), has_it)) return stem;
  }
}

}  // namespace

PageExport::PageExport(const Json& request, const fs::path& folder, const std::string& name)
    : request_(request) {
  const std::string ending = request.value("ending", "");
  const auto is_plain = [](char letter) {
    return letter == '.' || std::isalnum(static_cast<unsigned char>(letter)) != 0;
  };
  if (!std::ranges::all_of(ending, is_plain) || !(ending.empty() || ending.starts_with('.')))
    throw UsageError("That is no ending of a file.");
  output = folder / (free_stem(folder, name) + ending);
  options.format = request.value("format", "");
  options.crs = request.value("crs", "");
  options.raster = request.value("raster", "");
  options.mesh = request.value("mesh", false);
  options.square = request.value("square", false);
  options.storeys = request.value("storeys", false);
  if (request.contains("resolution_m"))
    options.resolution_m = request["resolution_m"].get<double>();
  if (request.contains("tile_m")) options.tile_m = request["tile_m"].get<double>();
}

void PageExport::write(const fs::path& result) {
  using Place = std::array<double, 3>;
  const exports::Product product = exports::product_of(output, options);
  if (request_.contains("box") || request_.contains("section") || request_.contains("cut")) {
    const SavedMap map(result);
    exports::Job job(output, options);
    const exports::Frame frame =
        product == exports::kWeb
            ? exports::Frame()
            : exports::frame_for(product, map.summary().georeference, &map, job);
    const auto placed = [&](const Json& place) {
      return frame.in_own_units(frame(Vector3(place.get<Place>().data())));
    };
    if (request_.contains("box")) {
      constexpr double kAnywhere = 1e9;
      const Json& box = request_["box"];
      for (const Json& corner : box.at("corners"))
        options.polygon += fmt::format("{:.9f} {:.9f} ", placed(corner).x(), placed(corner).y());
      options.box = {-kAnywhere, -kAnywhere, placed(box.at("bottom")).z(),
                     kAnywhere,  kAnywhere,  placed(box.at("top")).z()};
    }
    for (const Json& end : request_.value("section", Json::array()))
      options.section.insert(options.section.end(), {placed(end).x(), placed(end).y()});
    if (request_.contains("cut")) options.height_m = placed(request_["cut"]).z();
  }
  export_anything(result, output, options);
}

}  // namespace lissom::viewer
