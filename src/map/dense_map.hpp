#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>

#include "map/dense_surfel.hpp"
#include "map/settled_points.hpp"

namespace lissom {

/// Disc surfels at a set spacing, which hold each piece of surface once (docs/dense-map.md).
/// The result does not depend on the number of threads.
class DenseMap {
 public:
  explicit DenseMap(double resolution_m);
  ~DenseMap();
  DenseMap(const DenseMap&) = delete;
  DenseMap& operator=(const DenseMap&) = delete;

  /// Takes finite returns, in the order of their times.
  void fuse(const SettledPoints& points);
  /// Call once, after the last fuse() and before reading.
  void finish();

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] double area_m2() const;
  /// Passes size() surfels in all, a batch at a time, in an order that depends only on the input.
  void visit(const std::function<void(std::span<const DenseSurfel>)>& visitor) const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace lissom
