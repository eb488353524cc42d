#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "map/colour/depth_image.hpp"
#include "map/colour/exposure.hpp"
#include "map/colour/passers_by.hpp"
#include "map/colour/shot.hpp"

namespace lissom::colour {

/// The map as one shot sees it (docs/colour.md). Making one changes nothing, so several may be
/// made at once. It lasts as long as its arguments do.
class View {
 public:
  View(const Shot& shot, std::span<const dense::ActiveTile> tiles, const dense::Model& model);

  /// Adds the image's colours to the surfels that it sees. Returns whether there were any.
  bool paint(Exposure& exposure) const;

 private:
  struct Sighting {
    Vector3f rgb;
    float confidence = 0;
    float rim = 0;
  };

  [[nodiscard]] std::optional<Sighting> sight(const dense::Surfel& surfel,
                                              const SurfelRun& run) const;
  [[nodiscard]] Brightness match_brightness(Exposure& exposure) const;

  const Shot& shot_;
  DepthImage depth_;
  PassersBy passers_by_;
  float resolution_m_;
  float blur_rad_;
};

}  // namespace lissom::colour
