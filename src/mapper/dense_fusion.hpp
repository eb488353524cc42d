#pragma once

#include <tbb/task_group.h>

#include <optional>
#include <utility>
#include <vector>

#include "map/dense_map.hpp"
#include "map/settled_points.hpp"
#include "mapper/image_queue.hpp"
#include "tracking/settled_interval.hpp"

namespace lissom {

struct MapperSummary;

/// Feeds the dense map beside tracking, and chooses its resolution when the user has not.
class DenseFusion {
 public:
  explicit DenseFusion(std::optional<double> resolution_m) : resolution_m_(resolution_m) {}
  ~DenseFusion() { task_.wait(); }
  DenseFusion(const DenseFusion&) = delete;
  DenseFusion& operator=(const DenseFusion&) = delete;

  void add(std::vector<SettledInterval> intervals);
  void add(Image image) { images_.add(std::move(image)); }
  /// The stamp from which the intervals count their seconds.
  void set_origin(std::int64_t stamp_ns) { origin_ns_ = stamp_ns; }
  void finish();

  /// These two are for after finish().
  [[nodiscard]] const DenseMap& map() const { return *map_; }
  /// Fills in the map's figures, and appends its stages and warnings.
  void add_to(MapperSummary& summary) const;

 private:
  void launch();
  void fuse_batch();

  std::optional<double> resolution_m_;
  std::optional<DenseMap> map_;
  std::int64_t origin_ns_ = 0;
  ImageQueue images_;
  std::vector<SettledInterval> waiting_;
  std::vector<SettledInterval> batch_;  ///< The task's own, like all below.
  SettledPoints points_;
  double busy_s_ = 0;
  tbb::task_group task_;
};

}  // namespace lissom
