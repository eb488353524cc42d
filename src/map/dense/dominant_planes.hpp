#pragma once

#include <span>
#include <vector>

#include "map/dense/model.hpp"
#include "map/dense/patch.hpp"
#include "map/dense/tile.hpp"

namespace lissom::dense {

/// A plane on which many of a tile's waiting returns lie.
struct DominantPlane {
  Patch patch;
  float range_m = 0;  ///< The mean of those returns.
};

/// Finds the planes of a tile in a sample of its returns, one after the other, by MSAC (Torr and
/// Zisserman 2000): RANSAC that scores its inliers by their residuals.
class DominantPlanes {
 public:
  static constexpr std::size_t kMost = 4;

  /// They last until the next call.
  std::span<const DominantPlane> find(const Model& model, std::span<const WaitingReturn> returns);

 private:
  struct Hypothesis {
    Patch plane;
    float score = 0;
  };

  void draw_sample(const Model& model, std::span<const WaitingReturn> returns);
  /// The best of a vector of planes through three returns each.
  Hypothesis best_of_some();
  /// Takes the plane's inliers out of the sample. Returns their mean range.
  float remove_inliers(const Patch& plane);

  /// A return of the sample that no plane has taken yet.
  struct Free {
    Float3 position;
    float weight = 0;
    Float3 view;
    float range_m = 0;
    std::size_t place = 0;
  };
  std::vector<Sample<Wide>> sample_;
  std::vector<Free> free_;
  std::uint32_t draws_ = 0;
  std::vector<DominantPlane> planes_;
};

}  // namespace lissom::dense
