#pragma once

#include "export/terrain/surface_map.hpp"

namespace lissom::exports {

/// The bare ground, or a building's lowest floor.
class Ground {
 public:
  Ground(const Selection& selection, Job& job);

  [[nodiscard]] const HeightField& heights() const { return heights_; }
  [[nodiscard]] bool holds(const Vector3& point) const;

 private:
  SurfaceMap map_;
  HeightField heights_;
};

}  // namespace lissom::exports
