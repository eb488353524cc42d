#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "recording/description.hpp"
#include "recording/warnings.hpp"
#include "sensors/image.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// A topic or a folder of images, and what has been found out about its camera.
struct ImageSeries {
  Camera camera;
  std::string device;  ///< The same for series that show the same pictures.
  bool is_grey = false;
  std::string origin;    ///< Of the calibration.
  std::string obstacle;  ///< Why it can give no colour, and what to supply; empty if it can.
};

inline bool wants_colour(const Settings& settings) {
  return settings.colour.enabled && settings.map.enabled;
}

/// Those of `names` that colour.topics asks for, or all if it is unset. Throws UsageError if it
/// names another.
std::vector<std::string> requested_series(const std::vector<std::string>& names,
                                          const Settings& settings);

/// The camera of each series, or null if it is not used. Unless the user chose them, only the
/// first of each device is used, and grey ones only where there is no colour.
std::vector<std::shared_ptr<const Camera>> choose_cameras(const std::vector<ImageSeries>& all,
                                                          const Settings& settings,
                                                          std::vector<Finding>& findings,
                                                          Warnings& warnings);

/// Nothing unless the matrix is a rotation, but for rounding, and all is finite.
std::optional<Pose> rigid_pose(const Matrix3& rotation, const Vector3& translation);

}  // namespace lissom
