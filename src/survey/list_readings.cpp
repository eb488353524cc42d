#include "survey/list_readings.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "geodesy/crs.hpp"
#include "recording/survey/control_list.hpp"
#include "survey/rigid_fit.hpp"

namespace lissom::survey {
namespace {

struct ListUnits {
  double level_m = 1;
  double height_m = 1;
  std::string note = {};
};

std::optional<double> unit_named(const std::string& name) {
  if (name.empty()) return {};
  if (name == "m") return 1;
  if (name == "ft" || name == "us-ft")
    return name == "ft" ? geodesy::kFootM : geodesy::kSurveyFootM;
  throw UsageError(fmt::format("control.unit cannot be {}. Give m, ft or us-ft.", name));
}

std::vector<ListUnits> possible_units(const ControlList& list, const Settings::Control& settings,
                                      const geodesy::Crs* crs) {
  const double own_m = crs == nullptr || crs->unit_m() == 0 ? 1 : crs->unit_m();
  const std::optional<double> set_m = unit_named(settings.unit);
  if (list.unit_m == 0 && !set_m && crs != nullptr && own_m == 1) {
    throw UsageError(settings.file +
                     " is in feet, and the two feet put it metres apart. Say which, with --set "
                     "control.unit=ft or us-ft.");
  }
  const double foot_m = own_m == 1 ? geodesy::kFootM : own_m;
  const auto meant = [&](std::optional<double> unit_m) { return unit_m == 0 ? foot_m : unit_m; };
  const std::optional<double> level_m = set_m ? set_m : meant(list.unit_m);
  const std::optional<double> height_m = meant(list.height_unit_m);
  if (level_m) return {{*level_m, height_m.value_or(*level_m)}};
  if (crs == nullptr) {
    return {{height_m.value_or(1), height_m.value_or(1)},
            {foot_m, height_m.value_or(foot_m),
             "The control list's distances show it to be in feet. Exports are in metres"}};
  }
  if (height_m || crs->height_unit_m() != 1 || own_m == 1)
    return {{own_m, height_m.value_or(crs->height_unit_m())}};
  return {{own_m, own_m,
           "The control list's heights are taken to be in feet, as its other columns are"},
          {own_m, 1, "The control list's heights fit only in metres"}};
}

/// Nothing unless most lie where the CRS is meant for. One that does not is a blunder, and is put
/// far off.
std::optional<ListReading> placed_on_earth(ListReading reading, const ListUnits& units,
                                           const Settings::ReferenceSystem& system,
                                           const geodesy::Crs& anywhere) {
  const double level = anywhere.unit_m() == 0 ? 1 : units.level_m / anywhere.unit_m();
  const Vector3 scales(level, level, units.height_m / anywhere.height_unit_m());
  const auto near = anywhere.place_of(reading.middle().cwiseProduct(scales));
  if (!near || !anywhere.covers(*near)) return {};
  const geodesy::Crs crs(system.name, near, system.geoid);
  for (ControlPoint& point : reading.points) {
    const auto place = crs.place_of(point.position.cwiseProduct(scales));
    point.position = place ? geodesy::ecef_of(*place) : Vector3::Zero();
  }
  return reading;
}

}  // namespace

Vector3 ListReading::middle() const {
  std::vector<Vector3> positions(points.size());
  std::ranges::transform(points, positions.begin(), &ControlPoint::position);
  return median_point(positions);
}

std::vector<ListReading> read_list(const Settings& settings) {
  const std::string& file = settings.control.file;
  const ControlList list = read_control_list(file_of_setting("control.file", file, {}));
  if (geodesy::names_the_local_zone(settings.crs.name))
    throw UsageError(
        "A control list does not tell its zone. Name that with --crs, as in EPSG:32632.");
  std::optional<geodesy::Crs> crs;
  if (!settings.crs.name.empty()) crs.emplace(settings.crs.name, std::nullopt, settings.crs.geoid);
  if (list.is_in_degrees && (!crs || crs->unit_m() != 0))
    throw UsageError(file + " is in degrees. Name their system with --crs, as in EPSG:4979.");
  std::vector<ListReading> readings;
  for (const ListUnits& units : possible_units(list, settings.control, crs ? &*crs : nullptr)) {
    for (const bool is_swapped : {false, true}) {
      ListReading reading{{}, is_swapped, is_swapped && list.names_its_axes, units.note};
      const Vector3 scales =
          crs ? Vector3::Ones() : Vector3(units.level_m, units.level_m, units.height_m);
      for (auto [name, values, is_check] : list.points) {
        if (is_swapped) std::swap(values.x(), values.y());
        reading.points.push_back({name, values.cwiseProduct(scales), is_check});
      }
      if (auto placed = crs ? placed_on_earth(reading, units, settings.crs, *crs) : reading)
        readings.push_back(std::move(*placed));
    }
  }
  if (readings.empty()) {
    throw UsageError(
        fmt::format("The points of {} lie outside {}, whichever column is east. Check --crs, "
                    "--geoid and control.unit.",
                    file, crs ? crs->title() : ""));
  }
  return readings;
}

}  // namespace lissom::survey
