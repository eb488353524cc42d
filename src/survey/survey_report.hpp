#pragma once

#include "survey/surveyor.hpp"
#include "survey/timed_receiver.hpp"

namespace lissom::survey {

/// What a surveyor has found, before it is put into words.
struct Outcome {
  Pose frame_from_local;
  std::vector<TimedReceiver> receivers;  ///< Each has the mount of its index.
  std::vector<std::pair<std::uint32_t, Untimed>> untimed;
  std::optional<ListReading> reading;  ///< That was chosen of a new list.
  bool are_axes_in_doubt = false;
  bool is_match_ambiguous = false;

  /// Nothing if the map could not be placed. Its residuals are those of the bent map.
  std::optional<Adjusted> adjusted;
  Pose local_from_map;
  std::vector<Track::Stop> stops;            ///< Whose errors were found.
  std::vector<std::optional<Tie>> of_marks;  ///< For each of the survey's, also of check points.
  std::optional<std::size_t> foot;           ///< Its mount, if it was not given.
  double bent_m = 0;
  std::size_t joined_pieces = 0;
};

/// Fills in the georeference, the absolute error and the tethers.
void describe(const Survey& survey, const Outcome& outcome, const MapToTie& map, Tied& tied);
/// Then says it in a user's words.
void remark_on(const Survey& survey, const Outcome& outcome, Tied& tied);

}  // namespace lissom::survey
