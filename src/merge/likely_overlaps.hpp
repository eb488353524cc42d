#pragma once

#include <span>
#include <vector>

#include "merge/submap_clusters.hpp"

namespace lissom::merge {

/// Two segments, by their places in a list, and how many of their keypoints agree on one pose.
struct LikelyOverlap {
  std::size_t earlier = 0;
  std::size_t later = 0;
  double support = 0;
};

/// For each of the segments of one atlas, the few others that it most likely overlaps. The
/// likeliest pair comes first. The keypoints of all are put into one index, so the work does not
/// grow with the number of pairs.
std::vector<LikelyOverlap> find_likely_overlaps(std::span<const Segment> segments);

}  // namespace lissom::merge
