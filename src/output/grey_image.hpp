#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lissom {

/// The largest of 1, 2, 5, 10, 20 and so on, or of their tenths, that is at most `value`.
double round_number_below(double value);

/// A picture to scale, in shades from 0, black, to 255. Rows run downward.
class GreyImage {
 public:
  /// It starts white.
  GreyImage(int width, int height, double pixel_m)
      : width_(width),
        height_(height),
        pixel_m_(pixel_m),
        shades_(static_cast<std::size_t>(width) * height, UINT8_MAX) {}

  /// Darkens the pixels from `left` and `top` up to `right` and `bottom`, those included.
  void darken(int left, int top, int right, int bottom, std::uint8_t shade);
  /// Writes digits, points and the letter m in black, five dots high.
  void print(std::string_view text, int left, int top, int dot);

  /// The file states the size of a pixel, and holds the comment.
  [[nodiscard]] std::string as_png(const std::string& comment) const;

 private:
  int width_;
  int height_;
  double pixel_m_;
  std::vector<std::uint8_t> shades_;
};

}  // namespace lissom
