#pragma once

#include "sensors/image.hpp"
#include "sensors/projection.hpp"

namespace lissom::exports {

/// A camera without distortion, which sees no more than a real one and nearly as sharply.
class PinholeView {
 public:
  /// For that lens's images of this size. Throws Error if it sees nothing ahead.
  PinholeView(const Lens& lens, int width, int height);

  /// The centre of its first pixel is at 0.5, 0.5, as COLMAP has it.
  [[nodiscard]] const Lens& lens() const { return pinhole_; }

  /// The undistorted picture. Throws Error, with the cause alone, if the image cannot be decoded.
  [[nodiscard]] std::string jpeg_of(const Image& image) const;

 private:
  [[nodiscard]] std::optional<Eigen::Vector2f> source_of(double x, double y) const;

  Lens real_;
  Projection projection_;
  Lens pinhole_;
};

}  // namespace lissom::exports
