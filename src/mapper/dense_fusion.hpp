#pragma once

#include <tbb/task_group.h>

#include <optional>
#include <vector>

#include "map/dense_map.hpp"
#include "map/settled_points.hpp"
#include "tracking/settled_interval.hpp"

namespace lissom {

/// Feeds the dense map beside tracking, and chooses its resolution when the user has not.
class DenseFusion {
 public:
  explicit DenseFusion(std::optional<double> resolution_m) : resolution_m_(resolution_m) {}
  ~DenseFusion() { task_.wait(); }
  DenseFusion(const DenseFusion&) = delete;
  DenseFusion& operator=(const DenseFusion&) = delete;

  void add(std::vector<SettledInterval> intervals);
  void finish();

  /// These three are for after finish().
  [[nodiscard]] const DenseMap& map() const { return *map_; }
  [[nodiscard]] double resolution_m() const { return resolution_m_.value_or(0); }
  [[nodiscard]] double busy_s() const { return busy_s_; }

 private:
  void launch();
  void fuse_batch();

  std::optional<double> resolution_m_;
  std::optional<DenseMap> map_;
  std::vector<SettledInterval> waiting_;
  std::vector<SettledInterval> batch_;  ///< The task's own, like all below.
  SettledPoints points_;
  double busy_s_ = 0;
  tbb::task_group task_;
};

}  // namespace lissom
