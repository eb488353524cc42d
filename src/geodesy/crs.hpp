#pragma once

#include <memory>
#include <optional>
#include <string>

#include "geodesy/earth.hpp"

namespace lissom::geodesy {

/// A coordinate reference system, and one way between it and WGS 84. Its columns are east, north
/// and height, whatever its own order. It is for one thread at a time.
class Crs {
 public:
  /// Takes what PROJ knows, a file that holds it, or "utm". `near` chooses the zone, and among a
  /// datum's transformations. Throws UsageError if it is unknown, or if a grid is missing.
  explicit Crs(const std::string& name, const std::optional<Geodetic>& near = {},
               const std::string& geoid_file = {});
  ~Crs();
  Crs(const Crs&) = delete;
  Crs& operator=(const Crs&) = delete;

  /// Both give nothing outside a grid, or where the projection fails.
  [[nodiscard]] std::optional<Vector3> coordinates_of(const Geodetic& place) const;
  [[nodiscard]] std::optional<Geodetic> place_of(const Vector3& coordinates) const;
  /// From Earth-centred axes to its own, there.
  [[nodiscard]] Quaternion axes_at(const Geodetic& place) const;
  /// Whether that is in the area that it is meant for, or no further out than a zone is wide.
  [[nodiscard]] bool covers(const Geodetic& place) const;

  /// Names it again, with no file and no place.
  [[nodiscard]] const std::string& definition() const;
  /// "WGS 84 / UTM zone 32N".
  [[nodiscard]] std::string title() const;
  [[nodiscard]] std::string wkt() const;
  /// Of its level axes. Zero if they are angles.
  [[nodiscard]] double unit_m() const;
  [[nodiscard]] double height_unit_m() const;
  /// A grid that would make its datum's transformation much better, and is not installed.
  [[nodiscard]] const std::string& better_grid() const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

bool names_the_local_zone(const std::string& name);

}  // namespace lissom::geodesy
