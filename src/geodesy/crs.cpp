#include "geodesy/crs.hpp"

#include <fmt/core.h>
#include <proj_experimental.h>
#include <strings.h>

#include <algorithm>
#include <fstream>

#include "common/error.hpp"
#include "geodesy/proj_handles.hpp"
#include "geometry/rotation.hpp"

namespace lissom::geodesy {
namespace {

constexpr const char* kExamples = "Give a code such as EPSG:25832 or EPSG:25832+7837, or utm.";
constexpr double kZoneDeg = 6;
/// What a transformation that states no accuracy is taken to have.
constexpr double kUnstatedAccuracyM = 1000;

std::string zone_at(const Geodetic& place) {
  const double from_date_line_deg = std::fmod(place.longitude_deg + 540, 360);
  return fmt::format("EPSG:{}", (place.latitude_deg < 0 ? 32701 : 32601) +
                                    static_cast<int>(from_date_line_deg / kZoneDeg));
}

std::string definition_of(const std::string& name, const std::optional<Geodetic>& near) {
  constexpr std::streamsize kLongestText = 1 << 16;
  if (names_the_local_zone(name)) return zone_at(near.value_or(Geodetic{}));
  if (name.find_first_not_of("0123456789+") == std::string::npos) return "EPSG:" + name;
  if (std::error_code ignored; std::filesystem::is_regular_file(name, ignored)) {
    std::string text(kLongestText, '\0');
    text.resize(std::ifstream(name).read(text.data(), kLongestText).gcount());
    return text.substr(text.starts_with("\xEF\xBB\xBF") ? 3 : 0);
  }
  const bool lacks_type = name.find("proj=") != std::string::npos &&
                          name.find("type=crs") == std::string::npos && name.back() != ']';
  return lacks_type ? name + " +type=crs" : name;
}

}  // namespace

struct Crs::Implementation {
  struct Area {
    double west = -180;
    double south = -90;
    double east = 180;
    double north = 90;

    [[nodiscard]] double width() const { return east - west + (east < west ? 360 : 0); }
  };

  void open(const std::string& name);
  void open_geoid(const std::string& file);
  [[nodiscard]] Owned<PJ_OBJ_LIST> operations_to(const PJ* target,
                                                 const std::optional<Geodetic>& near) const;
  void choose_operation(const PJ* target, const std::optional<Geodetic>& near);

  [[nodiscard]] double unit_of(const PJ* single, int axis) const {
    const Owned<PJ> axes(proj_crs_get_coordinate_system(context.get(), single));
    double factor = 1;
    proj_cs_get_axis_info(context.get(), axes.get(), axis, nullptr, nullptr, nullptr, &factor,
                          nullptr, nullptr, nullptr);
    return factor;
  }
  [[nodiscard]] Owned<PJ> unbound(Owned<PJ> part) const {
    if (proj_get_type(part.get()) != PJ_TYPE_BOUND_CRS) return part;
    return Owned<PJ>(proj_get_source_crs(context.get(), part.get()));
  }
  [[nodiscard]] std::string missing_grid_of(const PJ* one) const {
    for (int i = 0; i < proj_coordoperation_get_grid_used_count(context.get(), one); ++i) {
      const char* grid = "";
      int is_there = 0;
      proj_coordoperation_get_grid_used(context.get(), one, i, &grid, nullptr, nullptr, nullptr,
                                        nullptr, nullptr, &is_there);
      if (is_there == 0) return grid;
    }
    return {};
  }
  /// Of the user's geoid above the ellipsoid.
  [[nodiscard]] double undulation_m(const Geodetic& place) const {
    return proj_trans(geoid.get(), PJ_FWD,
                      proj_coord(radians(place.longitude_deg), radians(place.latitude_deg), 0, 0))
        .xyz.z;
  }

  Owned<PJ_CONTEXT> context = make_context();
  std::string definition;
  Owned<PJ> crs;
  Owned<PJ> level;  ///< All of it, unless it is compound.
  Owned<PJ> operation;
  Owned<PJ> geoid;
  std::optional<Area> area;
  bool is_geocentric = false;
  double unit_m = 1;
  double height_unit_m = 1;
  std::string better_grid;
};

void Crs::Implementation::open(const std::string& name) {
  if (proj_context_get_database_path(context.get()) == nullptr)
    throw Error("PROJ's database, proj.db, is missing. Install proj-data, or set PROJ_DATA.");
  crs.reset(proj_create(context.get(), definition.c_str()));
  // For a bare word, PROJ takes any system whose name is a little like it.
  const bool is_guessed = crs && definition.find_first_of(":[{=") == std::string::npos &&
                          strcasecmp(definition.c_str(), proj_get_name(crs.get())) != 0;
  if (!crs || is_guessed || proj_is_crs(crs.get()) == 0)
    throw UsageError(
        fmt::format("'{}' is no reference system that PROJ knows. {}", name, kExamples));
  const bool is_compound = proj_get_type(crs.get()) == PJ_TYPE_COMPOUND_CRS;
  level.reset(is_compound ? proj_crs_get_sub_crs(context.get(), crs.get(), 0)
                          : proj_clone(context.get(), crs.get()));
  const Owned<PJ> plain = unbound(Owned<PJ>(proj_clone(context.get(), level.get())));
  const PJ_TYPE type = proj_get_type(plain.get());
  is_geocentric = type == PJ_TYPE_GEOCENTRIC_CRS;
  const bool is_angular = type == PJ_TYPE_GEOGRAPHIC_2D_CRS || type == PJ_TYPE_GEOGRAPHIC_3D_CRS;
  if (!is_geocentric && !is_angular && type != PJ_TYPE_PROJECTED_CRS && type != PJ_TYPE_OTHER_CRS)
    throw UsageError(fmt::format("'{}' gives no place on the Earth. {}", name, kExamples));
  unit_m = is_angular ? 0 : unit_of(plain.get(), 0);
  if (is_compound) {
    height_unit_m =
        unit_of(unbound(Owned<PJ>(proj_crs_get_sub_crs(context.get(), crs.get(), 1))).get(), 0);
  }
  if (Area own; proj_get_area_of_use(context.get(), plain.get(), &own.west, &own.south, &own.east,
                                     &own.north, nullptr) != 0 &&
                own.south >= -90) {
    area = own;
  }
}

void Crs::Implementation::open_geoid(const std::string& file) {
  std::string quoted;
  for (const char letter : std::filesystem::absolute(file).string())
    quoted.append(letter == '"' ? 2 : 1, letter);
  geoid.reset(proj_create(
      context.get(), fmt::format(R"(+proj=vgridshift +multiplier=1 +grids="{}")", quoted).c_str()));
  if (!geoid || is_geocentric) {
    throw UsageError(
        fmt::format("{} cannot be used as a geoid. Give a grid as .gtx or GeoTIFF, with no comma "
                    "in its path, for a CRS that has heights.",
                    file));
  }
}

Owned<PJ_OBJ_LIST> Crs::Implementation::operations_to(const PJ* target,
                                                      const std::optional<Geodetic>& near) const {
  constexpr double kMarginDeg = 1e-6;
  const Owned<PJ> source(proj_create(context.get(), "EPSG:4979"));
  const Owned<PJ_OPERATION_FACTORY_CONTEXT> factory(
      proj_create_operation_factory_context(context.get(), nullptr));
  proj_operation_factory_context_set_spatial_criterion(context.get(), factory.get(),
                                                       PROJ_SPATIAL_CRITERION_PARTIAL_INTERSECTION);
  proj_operation_factory_context_set_grid_availability_use(context.get(), factory.get(),
                                                           PROJ_GRID_AVAILABILITY_IGNORED);
  if (near) {
    const double west = std::min(std::remainder(near->longitude_deg, 360), 180 - kMarginDeg);
    const double south = std::min(near->latitude_deg, 90 - kMarginDeg);
    proj_operation_factory_context_set_area_of_interest(context.get(), factory.get(), west, south,
                                                        west + kMarginDeg, south + kMarginDeg);
  }
  return Owned<PJ_OBJ_LIST>(
      proj_create_operations(context.get(), source.get(), target, factory.get()));
}

// Left to itself, PROJ changes its way from point to point, and skips a geoid that it lacks.
void Crs::Implementation::choose_operation(const PJ* target, const std::optional<Geodetic>& near) {
  const Owned<PJ_OBJ_LIST> all = operations_to(target, near);
  double best_m = HUGE_VAL;
  double best_missing_m = HUGE_VAL;
  for (int i = 0; all && i < proj_list_get_count(all.get()); ++i) {
    const Owned<PJ> one(proj_list_get(context.get(), all.get(), i));
    if (strcasestr(proj_get_name(one.get()), "ballpark vertical") != nullptr) continue;
    const double stated_m = proj_coordoperation_get_accuracy(context.get(), one.get());
    const double accuracy_m = stated_m < 0 ? kUnstatedAccuracyM : stated_m;
    if (const std::string grid = missing_grid_of(one.get()); !grid.empty()) {
      if (accuracy_m < best_missing_m) better_grid = grid;
      best_missing_m = std::min(best_missing_m, accuracy_m);
    } else if (accuracy_m < best_m &&
               proj_coordoperation_is_instantiable(context.get(), one.get()) != 0) {
      best_m = accuracy_m;
      operation.reset(proj_normalize_for_visualization(context.get(), one.get()));
    }
  }
  // WGS 84 itself is defined only to a metre or two, which every accuracy includes.
  constexpr double kTiedToWgs84M = 1.5;
  if (best_m >= kUnstatedAccuracyM && best_missing_m < best_m) operation.reset();
  if (operation &&
      (best_missing_m >= best_m || best_missing_m > kTiedToWgs84M || best_m <= kTiedToWgs84M))
    better_grid.clear();
}

Crs::Crs(const std::string& name, const std::optional<Geodetic>& near,
         const std::string& geoid_file)
    : implementation_(std::make_unique<Implementation>()) {
  Implementation& self = *implementation_;
  self.definition = definition_of(name, near);
  self.open(name);
  if (!geoid_file.empty()) self.open_geoid(geoid_file);
  const PJ* const used = self.geoid ? self.level.get() : self.crs.get();
  Owned<PJ> target(proj_crs_promote_to_3D(self.context.get(), nullptr, used));
  if (!target) target.reset(proj_clone(self.context.get(), used));
  self.choose_operation(target.get(), near);
  if (!self.operation && near && self.better_grid.empty()) self.choose_operation(target.get(), {});
  if (self.operation) return;
  throw UsageError(
      self.better_grid.empty()
          ? fmt::format("PROJ knows no way from GNSS to the heights of {}. Name its geoid's grid "
                        "with --geoid FILE.",
                        title())
          : fmt::format("{} needs the grid {}, which is not installed. Fetch it with `projsync "
                        "--file {}`, or name a geoid's grid with --geoid FILE.",
                        title(), self.better_grid, self.better_grid));
}

Crs::~Crs() = default;

std::optional<Vector3> Crs::coordinates_of(const Geodetic& place) const {
  const Implementation& self = *implementation_;
  const PJ_XYZ own =
      proj_trans(self.operation.get(), PJ_FWD,
                 proj_coord(place.longitude_deg, place.latitude_deg, place.height_m, HUGE_VAL))
          .xyz;
  const Vector3 coordinates(
      own.x, own.y, self.geoid ? (own.z - self.undulation_m(place)) / self.height_unit_m : own.z);
  return coordinates.allFinite() ? std::optional(coordinates) : std::nullopt;
}

std::optional<Geodetic> Crs::place_of(const Vector3& coordinates) const {
  const Implementation& self = *implementation_;
  const double height = coordinates.z() * (self.geoid ? self.height_unit_m : 1);
  const PJ_XYZ own = proj_trans(self.operation.get(), PJ_INV,
                                proj_coord(coordinates.x(), coordinates.y(), height, HUGE_VAL))
                         .xyz;
  Geodetic place{own.y, own.x, own.z};
  if (!(std::abs(place.latitude_deg) <= 90) || !(std::abs(place.longitude_deg) <= 360)) return {};
  if (self.geoid) place.height_m += self.undulation_m(place);
  return std::isfinite(place.height_m) ? std::optional(place) : std::nullopt;
}

Quaternion Crs::axes_at(const Geodetic& place) const {
  if (implementation_->is_geocentric) return Quaternion::Identity();
  const Pose local = ecef_from_local(ecef_of(place));
  const auto here = coordinates_of(place);
  const auto north = coordinates_of(geodetic_of(local * Vector3::UnitY()));
  const double convergence_rad = here && north && unit_m() > 0
                                     ? std::atan2(here->x() - north->x(), north->y() - here->y())
                                     : 0;
  return exp_rotation(convergence_rad * Vector3::UnitZ()) * local.rotation.conjugate();
}

bool Crs::covers(const Geodetic& place) const {
  const auto area = implementation_->area.value_or(Implementation::Area());
  const double from_middle_deg =
      std::remainder(place.longitude_deg - area.west - area.width() / 2, 360);
  return std::abs(from_middle_deg) < area.width() / 2 + kZoneDeg &&
         place.latitude_deg > area.south - kZoneDeg / 2 &&
         place.latitude_deg < area.north + kZoneDeg / 2;
}

const std::string& Crs::definition() const {
  return implementation_->definition;
}

std::string Crs::title() const {
  const std::string name = proj_get_name(implementation_->crs.get());
  return name == "unknown" ? definition() : name;
}

std::string Crs::wkt() const {
  const Implementation& self = *implementation_;
  const std::array<const char*, 2> options{"MULTILINE=NO", nullptr};
  // LAS asks for the first, which cannot say everything.
  for (const PJ_WKT_TYPE type : {PJ_WKT1_GDAL, PJ_WKT2_2019}) {
    if (const char* text = proj_as_wkt(self.context.get(), self.crs.get(), type, options.data()))
      return text;
  }
  return {};
}

double Crs::unit_m() const {
  return implementation_->unit_m;
}

double Crs::height_unit_m() const {
  return implementation_->height_unit_m;
}

const std::string& Crs::better_grid() const {
  return implementation_->better_grid;
}

bool names_the_local_zone(const std::string& name) {
  return strcasecmp(name.c_str(), "utm") == 0;
}

}  // namespace lissom::geodesy
