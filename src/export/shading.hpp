#pragma once

#include "export/selection.hpp"

namespace lissom::exports {

using Rgb = std::array<std::uint8_t, 3>;

/// Greys for what no camera saw, by its intensity among the map's. None is black.
class Shading {
 public:
  Shading(const Selection& selection, Job& job);

  [[nodiscard]] Rgb operator()(const DenseSurfel& surfel) const;

 private:
  float darkest_ = 0;
  float brightest_ = 0;
};

}  // namespace lissom::exports
