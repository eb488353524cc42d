#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom {

/// What became of a point of the control list.
struct SurveyedPoint {
  enum class State : std::uint8_t { kUsed, kRejected, kUnseen };

  std::string name;
  bool is_check = false;  ///< It took no part in the solution.
  State state = State::kUnseen;
  std::string found_as = {};  ///< "rest", "target" or "pin".
  /// The map less the list: east, north and up.
  Vector3 residual_m = Vector3::Zero();
  Vector3 position = Vector3::Zero();  ///< As it is listed, in the world frame.
  int visits = 0;
  double visits_apart_m = 0;  ///< The furthest that the map has two of them from each other.
};

/// What was found of the GNSS receiver of one recording.
struct ReceiverFit {
  std::uint32_t recording = 0;
  Vector3 antenna_in_body = Vector3::Zero();
  double antenna_sigma_m = 0;  ///< In the direction that is least known.
  double lag_s = 0;            ///< Positive when its stamps are later than the LiDAR's.
  /// Of the fixes that were used, from the trajectory.
  double level_rms_m = 0;
  double height_rms_m = 0;
};

/// One moment of the trajectory. They are about a second apart, or more on a long one.
struct PathError {
  std::int64_t stamp_ns = 0;
  double expected_m = 0;
  double fix_sigma_m = 0;  ///< Of the fixes that were used about then. Zero if there were none.
};

/// From this DenseSurfel::time_s on, adding `offset_s` gives GPS time less 10⁹ s.
struct GpsClock {
  double from_s = 0;
  double offset_s = 0;
};

/// Where a map lies, and what shows that (docs/georeferencing.md).
struct Georeference {
  enum class Frame : std::uint8_t {
    kNone,   ///< It could not be placed.
    kEarth,  ///< Earth-centred, in WGS 84.
    kSite,   ///< East, north and up of a site's own grid, in metres.
  };

  Frame frame = Frame::kNone;
  Pose frame_from_world;
  /// What exports are in: "site", or a name that PROJ knows. Empty for the world frame.
  std::string crs = {};
  std::string geoid = {};  ///< The path of the user's own grid.
  std::size_t fixes_used = 0;
  std::size_t fixes_rejected = 0;
  std::vector<SurveyedPoint> points = {};
  std::optional<double> survey_sigma_m = {};  ///< Along each axis, if the user gave it.
  std::vector<ReceiverFit> receivers = {};
  std::vector<PathError> path = {};
  std::vector<GpsClock> gps_clocks = {};  ///< In order. Empty unless every recording has one.
  /// How far the map has its passes from where they registered on each other, RMS.
  std::optional<double> passes_apart_m = {};
};

}  // namespace lissom
