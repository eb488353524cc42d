#pragma once

#include <string>
#include <vector>

#include "sensors/measurements.hpp"

namespace lissom::survey {

/// How far from the body an antenna may be, or the foot, if nobody has said.
constexpr double kUnknownLeverM = 1;

/// The fixes of one recording.
struct Receiver {
  std::uint32_t recording = 0;
  std::vector<Fix> fixes = {};  ///< In order, and above the ellipsoid.
  Vector3 antenna_in_body = Vector3::Zero();
  double antenna_sigma_m = kUnknownLeverM;
  bool is_logged = false;  ///< Apart from the recording, and so on another clock.
};

struct ControlPoint {
  std::string name;
  Vector3 position;  ///< Earth-centred, or in the site's grid.
  bool is_check = false;
};

/// Where the map has a place that may be a control point. It is fixed to the body at one instant,
/// and so follows every deformation.
struct Mark {
  /// The values are part of the saved format.
  enum class Kind : std::uint8_t { kRest, kTarget, kPin };

  Kind kind = Kind::kRest;
  std::uint32_t recording = 0;
  std::int64_t stamp_ns = 0;
  Vector3 in_body = Vector3::Zero();
  bool lacks_foot = false;  ///< It is of the body's origin, and the foot is still to be added.
  std::string point = {};   ///< The name of its control point, once that is known.
};

/// All that was measured of where a map lies. A saved map keeps it, and each command solves it
/// anew.
struct Survey {
  std::vector<Receiver> receivers;
  std::vector<ControlPoint> points;
  std::vector<Mark> marks;
  bool is_site = false;  ///< The points are in a site's own grid.
  std::string crs;
  std::string geoid;
  std::optional<double> sigma_m;  ///< Of the points, along each axis.

  [[nodiscard]] bool empty() const { return receivers.empty() && points.empty() && crs.empty(); }
};

}  // namespace lissom::survey
