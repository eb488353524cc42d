#pragma once

#include <optional>
#include <vector>

#include "loops/loop_detector.hpp"
#include "loops/view_search.hpp"

namespace lissom::loops {

/// Finds the rig in a saved map from its present view, and then watches whether the view goes on
/// fitting there (docs/lifelong.md).
class Localiser {
 public:
  /// The first two outlive this. `up` is the saved map's.
  Localiser(const Atlas& atlas, const ActiveSubmaps& active, Vector3 up)
      : atlas_(atlas), active_(active), saved_up_(std::move(up)) {}

  /// For the present map segment.
  void set_hint(const PoseHint& hint);
  /// Call after each update while the rig is not found. Without `may_roam`, it needs a hint.
  std::optional<Proposal> search(bool may_roam);
  /// Call after each update while it is.
  void watch(const MapUpdate& update, const Pose& saved_from_map);
  /// A segment has ended, or has been joined to the saved map.
  void reset();

  /// See SavedSurfaces::fit(). Nothing until it has been watched.
  [[nodiscard]] std::optional<double> fit() const { return episode_.fit; }
  /// Whether the rig should be where the map was made, and has long seen something else.
  [[nodiscard]] bool is_misplaced() const;
  /// Call before the first closure, if watch() will be.
  void prepare();

 private:
  /// What lasts until reset().
  struct Episode {
    std::optional<PoseHint> hint;
    double hinted_m = 0;
    std::optional<double> next_search_s;
    int searches = 0;
    bool roams = false;  ///< The latest search is without the hint.
    std::vector<Pose> unverified;
    std::vector<Verification> verified;  ///< Or inconclusive.
    std::optional<double> fit;
    double misfit_s = 0;
  };

  void begin_search(bool may_roam);
  void verify_next();
  [[nodiscard]] std::optional<Proposal> winner() const;

  const Atlas& atlas_;
  const ActiveSubmaps& active_;
  Vector3 saved_up_;
  std::optional<SavedSurfaces> saved_;
  std::optional<ViewSearch> search_;
  Episode episode_;
};

}  // namespace lissom::loops
