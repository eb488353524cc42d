#pragma once

#include "loops/facets.hpp"

namespace lissom::loops {

class Layer;

/// The surfels, flat or not, that lie off the large planes: furniture, trees and rocks. Each comes
/// as a facet across its thinnest axis.
std::vector<Facet> find_clutter(Layer& layer, int level);

/// Rooms in a row, storeys and the two halves of a hall fit each other wall for wall. Only the
/// things in them tell them apart.
struct Likeness {
  double near = 0;    ///< Clutter of the new layer near which the old one has seen anything.
  double shared = 0;  ///< That which the old one has too.

  /// With little clutter, it is neither.
  [[nodiscard]] bool is_alike() const;
  [[nodiscard]] bool is_unlike() const;
  [[nodiscard]] double beyond_chance() const;
};

Likeness compare_clutter(Layer& fresh, Layer& old, const Pose& old_from_fresh, int level);

}  // namespace lissom::loops
