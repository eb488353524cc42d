#pragma once

#include <functional>

#include "common/remarks.hpp"
#include "geodesy/georeference.hpp"
#include "survey/list_readings.hpp"
#include "survey/network.hpp"

namespace lissom::survey {

/// A map whose recording has ended.
struct MapToTie {
  loops::Atlas& atlas;
  /// In the map's frame, as it lies at the time of the call.
  std::function<StateView()> trajectory;
  GraphTrust trust = {};
  double local_error_m = 0;    ///< What the graph does not hold.
  double drift_share = 0;      ///< The expected drift, over the map's extent.
  std::int64_t origin_ns = 0;  ///< From which its surfels' times count.
};

/// What is still to be matched.
struct Search {
  std::vector<ListReading>
      readings;  ///< Of a new list, which takes the place of the survey's points.
  std::vector<Mark> sightings;
};

/// A tie that held, for another solver.
struct Tether {
  std::int64_t stamp_ns = 0;
  Vector3 in_body;
  Vector3 place;     ///< In the map's frame.
  Vector3 sigmas_m;  ///< Along two level axes, and in height.
};

struct Tied {
  Georeference georeference;  ///< With the map's frame for the world, as it was when `held` was at
                              ///< `held_pose`.
  SubmapId held = 0;
  Pose held_pose;
  std::optional<double> absolute_m;
  double shape_sigma_m =
      0;  ///< The drift that is left, and the next how many times the expected there was.
  double drift_factor = 1;
  bool has_joined_pieces = false;
  std::vector<Tether> tethers;
  Remarks remarks;
};

/// Places a map by its survey, and bends it as far as that shows it to have drifted
/// (docs/georeferencing.md). The survey gains the marks that are found.
Tied tie_map(Survey& survey, Search search, const MapToTie& map);

}  // namespace lissom::survey
