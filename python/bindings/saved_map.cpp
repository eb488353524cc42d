#include "export/coarse_surfels.hpp"
#include "export/export_map.hpp"
#include "geodesy/projection.hpp"
#include "output/report.hpp"
#include "python/bindings/columns.hpp"

namespace lissom::python {
namespace {

nb::dict all_surfels(const SavedMap& map, std::optional<double> resolution_m) {
  SurfelColumns columns(resolution_m ? 0 : map.summary().surfels);
  const auto add = [&](std::span<const DenseSurfel> batch) {
    check_signals();
    columns.add(batch);
  };
  without_gil([&] {
    resolution_m ? visit_coarse_surfels(map, *resolution_m, add) : map.visit_surfels(add);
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

void export_to(const SavedMap& map, const std::filesystem::path& file,
               std::optional<double> resolution_m, std::optional<double> height_m, bool force,
               const std::string& only, const std::string& crs, const std::string& geoid) {
  without_gil([&] {
    export_map(map, file, {resolution_m, height_m, force, check_signals, only, crs, geoid});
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
      .def("export", export_to, nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg(),
           nb::arg(), nb::arg())
      .def("project", project);
}

}  // namespace lissom::python
