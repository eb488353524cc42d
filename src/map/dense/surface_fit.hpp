#pragma once

#include <vector>

#include "map/dense/model.hpp"
#include "map/dense/patch.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// Gives each surfel of a tile a normal and a better height from its neighbourhood. Overlapping
/// patches of growing size are fitted, and a surfel follows the one that explains it best. Beside
/// an edge that is a patch of its own face, and on a curved or rough surface a small one.
class SurfaceFit {
 public:
  void run(const Model& model, Pass pass, Workspace& workspace);

 private:
  /// What is known of the surface at one surfel.
  struct Estimate {
    Vector3f normal;
    float offset_m = 0;
    float variance_m2 = 0;
    float tilt_rad2 = 0;
    float area_m2 = 0;  ///< For each surfel round it.
  };
  /// The best patch of the current size for one surfel.
  struct Choice {
    float cost = 0;
    int patch = -1;
    bool is_covered = false;  ///< It is near a patch's seed, and need not be one.
  };

  void fit_round(Workspace::Id seed, float radius_m, Workspace& workspace);
  static void follow(const Patch& patch, float radius_m, const Sample& sample, Estimate& estimate);
  static void apply(const Estimate& estimate, const Model& model, Surfel& surfel);

  std::vector<Sample> samples_;  ///< These three by the surfels' ids.
  std::vector<Estimate> estimates_;
  std::vector<Choice> choices_;
  std::vector<Sample> nearby_;
  std::vector<Patch> patches_;
};

}  // namespace lissom::dense
