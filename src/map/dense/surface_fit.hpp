#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "map/dense/patch.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// Normal estimation and smoothing for one tile. Overlapping patches of up to three sizes are
/// fitted, and each surfel takes its normal and offset from the one that predicts it best. Beside
/// an edge that is a patch of its own face, and on a curved or rough surface a small one.
class SurfaceFit {
 public:
  SurfaceFit(const Model& model, Workspace& workspace) : model_(model), workspace_(workspace) {}

  void run(FitPass pass);

 private:
  struct Candidate {
    Patch patch;
    float radius_m = 0;
    float gap_m = 0;            ///< Between its members.
    std::uint8_t tilt_deg = 0;  ///< As Surfel::tilt_deg.
  };

  /// Fits patches of one size, round those surfels that `is_wanted` picks from their ids.
  template <typename Predicate>
  void cover(float radius_spacings, Predicate is_wanted);
  void make_samples();
  void gather_samples(std::span<const SurfelId> ids);
  void fit_around(SurfelId seed, float radius_m);
  void offer(const Candidate& candidate, const Float3& seed);
  [[nodiscard]] const Candidate* chosen(SurfelId id) const;
  void apply_patch(const Candidate& candidate, SurfelId id);

  const Model& model_;
  Workspace& workspace_;
  FitPass pass_ = FitPass::kRunning;
  std::vector<Candidate> candidates_;
  std::vector<Sample<Wide>> gathered_;
  std::span<Sample<Wide>> nearby_;  ///< Of those, the ones round the present seed.
  // The rest go by the surfels' ids.
  std::vector<Sample<float>> samples_;
  std::vector<std::uint64_t> choices_;  ///< The least cost's bits, then its candidate's number.
  std::vector<std::int32_t> covered_;   ///< Near the seed of a patch, so that it need not be one.
};

}  // namespace lissom::dense
