#pragma once

#include "export/crop.hpp"
#include "export/frame.hpp"
#include "output/output_file.hpp"

struct tiff;

namespace lissom::exports {

/// Writes a tiled GeoTIFF with four bytes a pixel: red, green, blue and alpha, or one height. Tiles
/// that are left out are empty.
class GeoTiff {
 public:
  static constexpr int kTilePixels = 256;
  static constexpr float kNoHeight = -9999;

  /// `corner` is the upper left, in metres.
  GeoTiff(OutputFile& file, const Eigen::Vector2i& size, bool has_heights, const Vector2& corner,
          double pixel_m, const Frame& frame);
  ~GeoTiff();
  GeoTiff(const GeoTiff&) = delete;
  GeoTiff& operator=(const GeoTiff&) = delete;

  /// By the column and the row of its upper left pixel.
  void write(int column, int row, std::vector<std::uint32_t> pixels);
  void finish();

 private:
  void name_system(const Frame& frame, bool has_heights);
  [[noreturn]] void fail() const;

  OutputFile& file_;
  tiff* tiff_ = nullptr;
  std::uint32_t empty_pixel_;
};

}  // namespace lissom::exports
