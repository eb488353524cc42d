#include "export/request.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"

namespace lissom::exports {
namespace {

constexpr unsigned kPoses = kTum | kKitti;
constexpr unsigned kPlans = kPicture | kDrawing | kRaster;
constexpr unsigned kAllButPoses = ~kPoses;

Product product_named(const std::filesystem::path& file, const ExportOptions& options) {
  using Names = std::initializer_list<std::pair<std::string_view, Product>>;
  const Names formats{
      {"colmap", kColmap}, {"autoware", kAutoware}, {"scans", kScans}, {"web", kWeb}};
  const Names endings{{".ply", options.mesh ? kMesh : kCloud},
                      {".pcd", kCloud},
                      {".las", kCloud},
                      {".laz", kCloud},
                      {".copc.laz", kCloud},
                      {".e57", kCloud},
                      {".obj", kMesh},
                      {".glb", kMesh},
                      {".png", kPicture},
                      {".dxf", kDrawing},
                      {".svg", kDrawing},
                      {".tif", kRaster},
                      {".tiff", kRaster},
                      {".yaml", kGrid},
                      {".tum", kTum},
                      {".txt", kKitti}};
  const bool is_folder = !options.format.empty();
  for (const auto& [name, product] : is_folder ? formats : endings) {
    if (name == (is_folder ? options.format : ending_of(file))) return product;
  }
  if (is_folder)
    throw UsageError(
        fmt::format("--format is colmap, autoware, scans or web, not {}.", options.format));
  throw UsageError(
      fmt::format("{}: the name must end in .ply, .pcd, .las, .laz, .copc.laz or .e57 for a cloud; "
                  ".obj or .glb "
                  "for a mesh; .png, .dxf, .svg or .tif for a plan; .yaml for Nav2; or .txt "
                  "(KITTI) or .tum for "
                  "the trajectory. A folder takes --format.",
                  file.string()));
}

void check_uses(Product product, const ExportOptions& options) {
  struct Use {
    bool is_given;
    unsigned products;
    const char* otherwise;
  };
  const bool has_recording = !options.recording.inputs.empty();
  const bool is_placed = !options.crs.empty() && options.crs != "world";
  for (const auto& [is_given, products, otherwise] : std::initializer_list<Use>{
           {options.height_m.has_value(), kPlans,
            "--height is only for a floor plan, which ends in .png, .dxf, .svg or .tif."},
           {is_placed, ~unsigned{kPicture | kKitti | kColmap},
            "A .png and a COLMAP folder are in the world frame, and KITTI's poses count from the "
            "first. Leave out --crs."},
           {is_placed || options.square || options.floor_at_zero || !options.transform.empty(),
            ~unsigned{kWeb},
            "A web folder shows the map as the viewer does, and tells coordinates in the map's own "
            "CRS. Leave out --crs, --square, --floor-at-zero and --transform."},
           {options.resolution_m.has_value(), kAllButPoses, "A trajectory has no --resolution."},
           {options.resolution_m && has_recording, kColmap,
            "The returns have no --resolution. For a thinner cloud, leave out --recording."},
           {!options.only.empty() && !has_recording, kPoses,
            "--only is for a trajectory or with --recording: the surfels are fused from all "
            "recordings. For one's own map, export its own result."},
           {options.mesh, kMesh, "--mesh needs a name that ends in .ply, .obj or .glb."},
           {has_recording, kCloud | kPoses | kColmap | kScans,
            "This export is made from the map alone. Leave out --recording."},
           {!has_recording, ~unsigned{kColmap | kScans},
            "That folder needs the map's recording. Name it with --recording."},
           {options.tile_m.has_value(), kCloud | kAutoware, "--tile is only for a cloud."},
           {options.storeys, kPlans | kGrid, "--storeys is only for a plan or a grid."},
           {!options.section.empty(), kDrawing | kRaster,
            "--section needs a name that ends in .dxf, .svg or .tif."},
           {!options.section.empty() && (options.storeys || options.height_m), 0,
            "A --section is upright, and takes no --storeys or --height."},
           {!options.raster.empty(), kRaster, "--raster needs a name that ends in .tif."},
           {options.raster == "ground" &&
                (options.storeys || options.height_m || !options.section.empty()),
            0, "The ground has no --storeys, --height or --section."},
           {!options.band_m.empty(), kGrid, "--band is only for a grid, which ends in .yaml."},
           {!options.body.empty() || options.per_scan, kPoses,
            "--body and --per-scan are for a trajectory, which ends in .tum or .txt."},
           {options.per_scan && !has_recording, 0,
            "--per-scan needs the scans' times. Name the recording with --recording."},
           {!options.box.empty() || !options.polygon.empty() || options.max_sigma_m ||
                options.min_count,
            kAllButPoses, "A trajectory can be cropped only by --from and --to."},
           {is_placed && (options.square || options.floor_at_zero), 0,
            "--square and --floor-at-zero would move the map out of its CRS. Leave out --crs."}}) {
    if (is_given && (products & product) == 0) throw UsageError(otherwise);
  }
}

void check_values(const ExportOptions& options) {
  constexpr double kLargest = 1e9;
  const auto demand = [](bool holds, const char* otherwise) {
    if (!holds) throw UsageError(otherwise);
  };
  const auto lies = [](const std::optional<double>& value, double low, double high) {
    return !value || (*value >= low && *value <= high);
  };
  const auto has = [&](const std::vector<double>& list, std::size_t count) {
    return list.size() == count && std::ranges::all_of(list, [&](double value) {
             return lies(value, -kLargest, kLargest);
           });
  };
  const auto& [box, line, band] = std::tie(options.box, options.section, options.band_m);
  demand(lies(options.height_m, -kLargest, kLargest), "--height takes a number.");
  demand(lies(options.tile_m, 1, 1e5), "--tile takes 1 to 100000 m.");
  demand(lies(options.max_sigma_m, 0, kLargest), "--max-sigma takes a length above 0.");
  demand(options.min_count.value_or(0) >= 0, "--min-count cannot be negative.");
  demand(options.threads.value_or(1) >= 1, "--threads takes 1 or more.");
  demand(
      lies(options.from_s, 0, options.to_s.value_or(kLargest)) && lies(options.to_s, 0, kLargest),
      "--from and --to take seconds since the start, and --from comes first.");
  demand(box.empty() || (has(box, 6) && box[0] < box[3] && box[1] < box[4] && box[2] < box[5]),
         "--box takes the lowest x, y and z, and then the highest.");
  demand(line.empty() || (has(line, 4) && (line[0] != line[2] || line[1] != line[3])),
         "--section takes x and y of two different places.");
  demand(band.empty() || (has(band, 2) && band[0] > 0 && band[0] < band[1]),
         "--band takes two heights above the floor, the lower first, and both above 0.");
  demand(options.raster.empty() || options.raster == "colour" || options.raster == "surface" ||
             options.raster == "ground",
         "--raster is colour, surface or ground.");
}

/// Nothing if a cell is no number.
std::optional<std::vector<double>> numbers_in_row(std::string row) {
  std::ranges::replace_if(
      row,
      [](char letter) {
        return contains("[]", {&letter, 1});
      },
      ' ');
  // Beside a point, a comma parts numbers. Otherwise it does so only if nothing else does.
  const bool has_decimal_commas = !contains(row, ".") && !contains(row, ", ") &&
                                  trimmed(row).find_first_of("; \t|") != std::string::npos;
  std::ranges::replace_if(
      row,
      [&](char letter) {
        return contains(";|\t", {&letter, 1}) || (letter == ',' && !has_decimal_commas);
      },
      ' ');
  std::vector<double> numbers;
  for (const std::string& cell : cells_of(trimmed(row), ' ')) {
    const auto number = number_in_cell(cell);
    if (!number || std::abs(*number) > 1e9) return {};
    numbers.push_back(static_cast<double>(*number));
  }
  return numbers;
}

}  // namespace

std::string ending_of(const std::filesystem::path& file) {
  const std::string name = lower_case(file.filename().string());
  return name.ends_with(".copc.laz") ? ".copc.laz" : lower_case(file.extension().string());
}

std::filesystem::path with_suffix(const std::filesystem::path& file, const std::string& suffix) {
  std::string name = file.string();
  return name.insert(name.size() - ending_of(file).size(), suffix);
}

std::filesystem::path folder_of_tiles(const std::filesystem::path& file) {
  return file.string().substr(0, file.string().size() - ending_of(file).size());
}

std::filesystem::path saved_as(const std::filesystem::path& file, const ExportOptions& options) {
  if (options.storeys) return with_suffix(file, "-*");
  return options.tile_m && options.format.empty() ? folder_of_tiles(file) / "" : file;
}

void check_resolution(double finest_m, std::optional<double> asked_m) {
  constexpr double kRounding = 1.001;
  constexpr double kCoarsestM = 1000;
  if (!asked_m || (*asked_m * kRounding > finest_m && *asked_m <= kCoarsestM)) return;
  throw UsageError(
      fmt::format("--resolution must be at least the map's own, {:g} m. For a finer one, map the "
                  "recording again with it.",
                  finest_m));
}

Product product_of(const std::filesystem::path& file, const ExportOptions& options) {
  const Product product = product_named(file, options);
  check_uses(product, options);
  check_values(options);
  return product;
}

std::vector<double> numbers_of(const char* flag, const std::string& text_or_file) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(text_or_file, ignored)) {
    std::string text = text_or_file;
    std::ranges::replace(text, ',', ' ');
    if (auto numbers = numbers_in_row(text)) return *numbers;
    throw UsageError(fmt::format("{} {} is neither numbers nor a file.", flag, text_or_file));
  }
  const bool rows_are_corners = std::string_view(flag) == "--polygon";
  std::vector<double> all;
  std::size_t width = 0;
  TextRows rows(text_or_file);
  while (const std::optional<std::string> row = rows.next()) {
    const auto numbers = numbers_in_row(*row);
    if (row->starts_with('#')) continue;
    if (all.empty() && !numbers && std::isdigit(static_cast<unsigned char>(row->back())) == 0) {
      if (row->starts_with("north") || (row->starts_with('y') && contains(*row, "x")))
        throw UsageError(fmt::format("{}: {} takes x, or east, first.", rows.place(), flag));
      continue;
    }
    if (!numbers || (width > 0 && numbers->size() != width))
      throw UsageError(fmt::format("{}: {} takes rows of numbers, all alike.", rows.place(), flag));
    width = numbers->size();
    if (width > 3 && rows_are_corners)
      throw UsageError(fmt::format("{}: {} takes one corner on each line.", rows.place(), flag));
    // A corner that was picked in a cloud has a height too.
    const bool has_height = width == 3 && rows_are_corners;
    all.insert(all.end(), numbers->begin(), numbers->end() - (has_height ? 1 : 0));
  }
  return all;
}

}  // namespace lissom::exports
