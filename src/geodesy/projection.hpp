#pragma once

#include <memory>
#include <optional>
#include <string>

#include "geodesy/georeference.hpp"

namespace lissom {

namespace geodesy {
class Crs;
}

/// Takes points from a map's world frame to where they are delivered. It is for one thread at a
/// time.
class MapProjection {
 public:
  /// `crs` is as --crs takes it, "site" or "world", and by default the map's own. `geoid` is the
  /// path of a grid. Throws UsageError if the map is not tied to that, it is unknown, or a grid is
  /// missing.
  explicit MapProjection(const std::optional<Georeference>& georeference,
                         const std::string& crs = {}, const std::string& geoid = {});

  /// East, north and height, in the system's units. Throws Error outside a grid.
  [[nodiscard]] Vector3 operator()(const Vector3& in_world) const;
  /// What turns a normal or a pose there.
  [[nodiscard]] Quaternion rotation_at(const Vector3& in_world) const;

  [[nodiscard]] bool is_world() const { return title_.empty(); }
  /// East and north are then a longitude and a latitude.
  [[nodiscard]] bool is_angular() const;
  /// Of its three axes. That of an angle counts as 1.
  [[nodiscard]] Vector3 units_m() const;
  /// As PROJ takes it. Empty for the world frame and a site's grid.
  [[nodiscard]] std::string definition() const;
  /// One line of text. Empty for the world frame.
  [[nodiscard]] const std::string& title() const { return title_; }
  [[nodiscard]] std::string wkt() const;

 private:
  Pose frame_from_world_;
  std::shared_ptr<const geodesy::Crs> crs_;
  std::string title_;
};

}  // namespace lissom
