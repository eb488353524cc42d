#pragma once

#include <optional>
#include <span>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom::survey {

/// A place in the map that may be a point of the list. Its z is up.
struct Sighting {
  Vector3 position;
  std::optional<std::size_t> point = {};  ///< If it is known to be that one.
};

/// By how much a distance in the map may differ from the list's.
struct MatchingTerms {
  double base_m = 0;
  double level_share = 0;
  double height_share = 0;
  /// Where GNSS puts the sightings, to within some metres.
  std::optional<Pose> points_from_sightings = {};
};

struct Matching {
  struct Pair {
    std::size_t point = 0;
    std::size_t sighting = 0;
    bool operator==(const Pair&) const = default;
  };
  std::vector<Pair> pairs;  ///< Empty unless chance cannot explain them.
  double score = 0;         ///< The logarithm of the odds against chance.
  bool is_ambiguous = false;
};

/// Matches by mutual distances, with no names. Each two points that fit two sightings are a
/// hypothesis, which grows from neighbour to neighbour, and so allows for drift.
Matching match_points(std::span<const Vector3> points, std::span<const Sighting> sightings,
                      const MatchingTerms& terms);

}  // namespace lissom::survey
