#pragma once

#include <optional>
#include <vector>

#include "loops/saved_surfaces.hpp"

namespace lissom::loops {

/// The user's word that a point of the rig is about at a place in a saved map, facing some way.
/// Heights do not count.
struct PoseHint {
  Pose saved_from_base;
  Pose map_from_base;
};

/// Finds where one view fits a saved map, by trying every place beside its route at every heading,
/// as in Olson, "Real-Time Correlative Scan Matching", ICRA 2009. So the rig need not move. Each
/// step does a bounded amount of work.
class ViewSearch {
 public:
  /// The surfaces outlive this. The view's `surfels` are seen from `position`. With a hint, only
  /// its surroundings are tried.
  ViewSearch(const SavedSurfaces& saved, std::span<const PlanarSurfel> surfels,
             const Vector3& position, const Vector3& up, const std::optional<PoseHint>& hint);

  /// At the end, it returns each saved_from_map that fits about as well as the best, that one
  /// first.
  std::optional<std::vector<Pose>> advance();

 private:
  /// A surfel, from the rig and in the upright frame.
  struct Probe {
    Vector3 offset;
    std::uint32_t facing = 0;
  };
  struct Heading {
    Quaternion upright_from_map;
    std::vector<Probe> walls = {};
  };
  struct Candidate {
    double score = 0;
    Pose saved_from_map;
  };

  void choose_places(const std::optional<PoseHint>& hint);
  /// Returns the work done.
  std::size_t try_place(const Vector3& place);
  void keep_distinct(std::size_t most);
  /// Finds its height and aligns it, which gives it a stricter score.
  void align_candidate(Candidate& candidate) const;

  const SavedSurfaces& saved_;
  Vector3 position_;
  std::vector<PlanarSurfel> sample_;
  std::vector<Heading> headings_;
  std::vector<Vector3> places_;  ///< Yet to be tried, in the upright frame.
  std::vector<Candidate> candidates_;
  double least_score_;
  std::size_t aligned_ = 0;
};

}  // namespace lissom::loops
