#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "loops/graph_paths.hpp"
#include "loops/verification.hpp"
#include "merge/submap_clusters.hpp"

namespace lissom::merge {

/// The pose of one submap cluster in the other segment, under one hypothesis.
struct ClusterFit {
  /// If it is not verified, its pose is that of the nearest cluster that is.
  loops::Verification verification;
  /// From that cluster. Nothing if the hypothesis has not spread this far.
  std::optional<loops::Path> from_verified;
  bool is_close = false;  ///< That path leaves less than a voxel of drift.

  [[nodiscard]] bool is_verified() const {
    return verification.kind == loops::Verification::Kind::kVerified;
  }
};

/// How one map segment lies in another: a pose for each cluster, as both segments have drifted.
struct SegmentMatch {
  enum class Outcome : std::uint8_t {
    kNone,      ///< They share too little to tell.
    kRejected,  ///< They fit in part, but the evidence is against it.
    kAmbiguous,
    kMatched,
  };

  Outcome outcome = Outcome::kNone;
  std::vector<SubmapCluster> clusters;
  std::vector<ClusterFit> fits;  ///< One for each cluster, if the segments matched.
};

/// Global registration of two map segments, with no initial guess. Each hypothesis from place
/// recognition is propagated from cluster to cluster through the whole segment, so an aliased place
/// fails where the two maps begin to differ. Places are looked for among the submaps of both
/// segments that are `in_focus`, or among all.
SegmentMatch match_segments(const Segment& recent, const Segment& old,
                            const std::function<bool(SubmapId)>& in_focus = {});

}  // namespace lissom::merge
