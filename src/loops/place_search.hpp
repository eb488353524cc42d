#pragma once

#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "loops/loop_verifier.hpp"
#include "loops/place_votes.hpp"

namespace lissom::loops {

/// A query is made of so many submaps, the nearest, which have been seen best.
constexpr std::size_t kQuerySubmaps = 8;

/// Whether place recognition should compare a submap at this point with an old one: the gate lets
/// the two overlap, and lets them be further off than ICP reaches from `level`.
bool is_worth_a_search(const DriftGate& gate, double widening, const Vector3& point, SubmapId id,
                       const Node& old, int level);

/// Submaps by their squared distance from a query.
using SubmapDistances = std::vector<std::pair<double, SubmapId>>;

/// Where the gate rules out so many submaps on end, the nearest first, it hardly admits one that
/// lies further. To find that out would take each search through the whole graph.
constexpr std::size_t kSearchPatience = 512;

/// Whether the search of this number is one of those that do try every submap. They are so rare
/// that they cost no more than the rest, and in a small map they are all.
inline bool is_exhaustive_search(std::size_t number, const DeformationGraph& graph) {
  return number % (1 + graph.live_nodes() / kSearchPatience) == 0;
}

/// The nearest submaps that are worth a search, and at `most` so many, in the order of distance.
/// Unless it `is_exhaustive`, it gives up after kSearchPatience on end that are not.
std::vector<SubmapId> nearest_worth_a_search(SubmapDistances submaps, std::size_t most,
                                             bool is_exhaustive,
                                             const std::function<bool(SubmapId)>& is_worth);

/// Place recognition: one query of the recent submaps' keypoints against the inactive submaps
/// inside the drift gate. It takes a few submaps per step, so that no step is longer in a large
/// map. No submap may move while it lasts.
class PlaceSearch {
 public:
  /// The level of the sparse map whose keypoints are compared.
  static int level_for(const ActiveSubmaps& active) { return active.level() + 1; }

  /// Nothing when no inactive submap can be off by more than ICP reaches from an overlap. With
  /// `stale` hypotheses, only the submaps around where those put the rig are searched. Without
  /// `with_saved`, a saved map that the rig has not yet joined is left out. For `known`, see
  /// PlaceVotes, and for `is_exhaustive`, nearest_worth_a_search().
  static std::optional<PlaceSearch> begin(const Atlas& atlas, const ActiveSubmaps& active,
                                          LoopVerifier& verifier,
                                          std::span<const LoopHypothesis> stale, bool with_saved,
                                          std::vector<Pose> known, bool is_exhaustive);
  /// One step. Returns the loop hypotheses once every submap has been compared.
  std::optional<std::vector<LoopHypothesis>> advance(Atlas& atlas);

 private:
  PlaceSearch(PlaceVotes votes, std::vector<SubmapId> waiting, DriftGate drift_gate,
              double widening, std::size_t hypotheses)
      : votes_(std::move(votes)),
        waiting_(std::move(waiting)),
        drift_gate_(std::move(drift_gate)),
        widening_(widening),
        hypotheses_(hypotheses) {}

  PlaceVotes votes_;
  std::vector<SubmapId> waiting_;
  DriftGate drift_gate_;
  double widening_;
  std::size_t hypotheses_;
};

}  // namespace lissom::loops
