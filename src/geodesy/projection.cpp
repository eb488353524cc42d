#include "geodesy/projection.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "geodesy/crs.hpp"

namespace lissom {

MapProjection::MapProjection(const std::optional<Georeference>& georeference,
                             const std::string& crs, const std::string& geoid) {
  using Frame = Georeference::Frame;
  const Georeference known = georeference.value_or(Georeference());
  const std::string& name = crs.empty() ? known.crs : crs;
  const bool is_local = name.empty() || name == "world" || name == "site";
  if (is_local && !geoid.empty()) throw UsageError("--geoid needs a CRS. Name one with --crs.");
  if (name.empty() || name == "world") return;
  if (known.frame != (is_local ? Frame::kSite : Frame::kEarth)) {
    throw UsageError(
        fmt::format("The map is not tied to {}. Tie it with `lissom edit` and --gnss or --control, "
                    "or export it with --crs world.",
                    is_local ? "a site's grid" : "the Earth"));
  }
  frame_from_world_ = known.frame_from_world;
  title_ = "The site's own grid";
  if (is_local) return;
  const geodesy::Geodetic origin = geodesy::geodetic_of(frame_from_world_.translation);
  crs_ = std::make_shared<geodesy::Crs>(name, origin,
                                        geoid.empty() && name == known.crs ? known.geoid : geoid);
  title_ = crs_->title();
  if (name != known.crs && !crs_->covers(origin)) {
    throw UsageError(fmt::format(
        "The map lies at {:.2f}° north, {:.2f}° east, far outside the area of {}. Check --crs.",
        origin.latitude_deg, origin.longitude_deg, title_));
  }
  if (crs_->definition().starts_with("EPSG:")) title_ += fmt::format(" ({})", crs_->definition());
  std::ranges::replace_if(
      title_, [](unsigned char letter) { return letter < ' '; }, ' ');
}

Vector3 MapProjection::operator()(const Vector3& in_world) const {
  Vector3 in_frame = frame_from_world_ * in_world;
  if (!crs_) return in_frame;
  const geodesy::Geodetic place = geodesy::geodetic_of(in_frame);
  if (const auto coordinates = crs_->coordinates_of(place)) return *coordinates;
  throw Error(fmt::format(
      "The map reaches to {:.4f}° north, {:.4f}° east, which is outside the grids of {}.",
      place.latitude_deg, place.longitude_deg, title_));
}

Quaternion MapProjection::rotation_at(const Vector3& in_world) const {
  if (!crs_) return frame_from_world_.rotation;
  return crs_->axes_at(geodesy::geodetic_of(frame_from_world_ * in_world)) *
         frame_from_world_.rotation;
}

bool MapProjection::is_angular() const {
  return crs_ && crs_->unit_m() == 0;
}

Vector3 MapProjection::units_m() const {
  if (!crs_) return Vector3::Ones();
  const double level_m = is_angular() ? 1 : crs_->unit_m();
  return {level_m, level_m, crs_->height_unit_m()};
}

std::string MapProjection::definition() const {
  return crs_ ? crs_->definition() : "";
}

std::string MapProjection::wkt() const {
  if (crs_) return crs_->wkt();
  return is_world() ? R"(LOCAL_CS["Lissom world",LOCAL_DATUM["First pose",10000],UNIT["metre",1],)"
                      R"(AXIS["X",OTHER],AXIS["Y",OTHER]])"
                    : R"(LOCAL_CS["Site grid",LOCAL_DATUM["Control points",10000],UNIT["metre",1],)"
                      R"(AXIS["Easting",EAST],AXIS["Northing",NORTH]])";
}

}  // namespace lissom
