#include "export/export_map.hpp"
#include "export/selection.hpp"
#include "geodesy/projection.hpp"
#include "output/report.hpp"
#include "python/bindings/columns.hpp"
#include "viewer/web_folder.hpp"

namespace lissom::python {
namespace {

nb::dict all_surfels(const SavedMap& map, std::optional<double> resolution_m) {
  SurfelColumns columns(resolution_m ? 0 : map.summary().surfels);
  const auto add = [&](std::span<const DenseSurfel> batch) {
    check_signals();
    columns.add(batch);
  };
  without_gil([&] {
    if (!resolution_m) return map.visit_surfels(add);
    const ExportOptions options;
    exports::Job job({}, options);
    exports::Selection(map).thinned(resolution_m).visit(job, "Reading", add);
  });
  return columns.take();
}

std::vector<std::size_t> finest_tiles(const SavedMap& map) {
  std::vector<std::size_t> finest;
  for (std::size_t i = 0; i < map.tiles().size(); ++i) {
    if (map.tiles()[i].level == 0) finest.push_back(i);
  }
  return finest;
}

nb::dict surfels_of_tile(const SavedMap& map, std::size_t index) {
  SurfelColumns columns(map.tiles().at(index).surfels);
  without_gil([&] { columns.add(map.read_tile(index)); });
  return columns.take();
}

void export_to(const SavedMap& map, const std::filesystem::path& file, const nb::dict& given,
               const nb::callable& on_progress, const nb::callable& on_warning) {
  ExportOptions options;
  const auto take = [&]<typename Value>(const char* key, Value& value) {
    if (!nb::try_cast(given[key], value))
      throw nb::type_error((std::string(key) + " is of a wrong type.").c_str());
  };
  take("resolution_m", options.resolution_m);
  take("height_m", options.height_m);
  take("force", options.overwrite);
  take("only", options.only);
  take("crs", options.crs);
  take("geoid", options.geoid);
  take("format", options.format);
  take("mesh", options.mesh);
  take("recording", options.recording.inputs);
  take("config", options.recording.config);
  take("tile_m", options.tile_m);
  take("storeys", options.storeys);
  take("section", options.section);
  take("raster", options.raster);
  take("band_m", options.band_m);
  take("body", options.body);
  take("per_scan", options.per_scan);
  take("square", options.square);
  take("floor_at_zero", options.floor_at_zero);
  take("transform", options.transform);
  take("box", options.box);
  take("polygon", options.polygon);
  take("from_s", options.from_s);
  take("to_s", options.to_s);
  take("max_sigma_m", options.max_sigma_m);
  take("min_count", options.min_count);
  take("threads", options.threads);
  for (const std::string& text : nb::cast<std::vector<std::string>>(given["settings"]))
    options.recording.assignments.push_back({text, "settings"});
  options.on_step = check_signals;
  options.on_progress = [&](const std::string& /*stage*/, double share) {
    const nb::gil_scoped_acquire gil;
    on_progress(share);
  };
  options.on_warning = [&](const std::string& text) {
    const nb::gil_scoped_acquire gil;
    on_warning(nb::bytes(text.data(), text.size()));
  };
  without_gil([&] {
    if (options.format == "web") return viewer::export_anything(map.path(), file, options);
    export_map(map, file, options);
  });
}

void project(const SavedMap& map,
             const nb::ndarray<double, nb::shape<-1, 3>, nb::c_contig, nb::device::cpu>& points,
             const std::string& crs, const std::string& geoid) {
  without_gil([&] {
    const MapProjection projection(map.summary().georeference, crs, geoid);
    for (std::size_t i = 0; i < points.shape(0); ++i)
      Vector3::Map(&points(i, 0)) = projection(Vector3(&points(i, 0)));
  });
}

}  // namespace

void bind_saved_map(nb::module_& module) {
  nb::class_<SavedMap>(module, "SavedMap")
      .def(nb::init<std::filesystem::path>())
      .def("summary",
           [](const SavedMap& map) { return as_json(map.summary(), map.trajectory().size()); })
      .def("trajectory", [](const SavedMap& map) { return columns_of(map.trajectory()); })
      .def("odometry", [](const SavedMap& map) { return columns_of(map.odometry()); })
      .def("surfels", all_surfels, nb::arg().none())
      .def("finest_tiles", finest_tiles)
      .def("tile", surfels_of_tile)
      .def("export", export_to)
      .def("project", project);
}

}  // namespace lissom::python
