#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "common/error.hpp"
#include "sensors/pixel_formats.hpp"

namespace lissom {
namespace {

using Triple = std::array<int, 3>;

/// Other names for the encodings. OpenCV's plain types are in its order of channels.
constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kAliases{{
    {"8UC1", "mono8"},
    {"8UC3", "bgr8"},
    {"8UC4", "bgra8"},
    {"yuv422", "uyvy"},
    {"yuv422_yuy2", "yuyv"},
    {"yuy2", "yuyv"},
}};

/// The samples of an image, checked to be all there.
class Samples {
 public:
  /// `rows` may be more than the image's height, where planes follow each other.
  Samples(const Image& image, std::uint64_t row_samples, std::uint64_t rows, bool is_wide)
      : data_(reinterpret_cast<const std::uint8_t*>(image.data.data())),
        is_wide_(is_wide),
        high_byte_(image.is_big_endian ? 0 : 1) {
    const std::uint64_t tight_bytes = row_samples * (is_wide ? 2 : 1);
    // Some drivers count all planes into the length of a row.
    const bool is_tight = image.data.size() == tight_bytes * rows;
    row_bytes_ = is_tight ? tight_bytes : std::max<std::uint64_t>(image.row_bytes, tight_bytes);
    if (image.data.size() < row_bytes_ * (rows - 1) + tight_bytes) {
      throw Error(fmt::format("it has {} bytes, too few for {} × {} pixels of {}",
                              image.data.size(), image.width, image.height, image.encoding));
    }
    if (!is_wide) return;
    // Sensors of 10 or 12 bits often leave the upper ones empty.
    int used = 0;
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t i = 0; i < row_samples; ++i) used |= (*this)(row, i);
    }
    dropped_bits_ = used < 1 << 10 ? 2 : used < 1 << 12 ? 4 : 8;
  }

  /// From 0 to 255.
  int operator()(std::size_t row, std::size_t index) const {
    const std::uint8_t* start = data_ + row * row_bytes_;
    if (!is_wide_) return start[index];
    return (start[2 * index + high_byte_] << 8 | start[2 * index + 1 - high_byte_]) >>
           dropped_bits_;
  }

 private:
  const std::uint8_t* data_;
  bool is_wide_;
  std::size_t high_byte_;
  std::size_t row_bytes_ = 0;
  int dropped_bits_ = 0;
};

/// Fills each pixel with the mean of `colour_at(row, column)` over its square, in steps of `step`.
template <typename ColourAt>
Pixels filled(Pixels pixels, std::uint32_t step, const ColourAt& colour_at) {
  const std::size_t shrink = pixels.shrink;
  const int count_bits = 2 * std::countr_zero(pixels.shrink / step);
  pixels.rgb.resize(std::size_t{3} * pixels.width * pixels.height);
  std::uint8_t* next = pixels.rgb.data();
  for (std::size_t top = 0; top < pixels.height * shrink; top += shrink) {
    for (std::size_t left = 0; left < pixels.width * shrink; left += shrink) {
      Triple sum{};
      for (std::size_t row = top; row < top + shrink; row += step) {
        for (std::size_t column = left; column < left + shrink; column += step) {
          const Triple colour = colour_at(row, column);
          sum = {sum[0] + colour[0], sum[1] + colour[1], sum[2] + colour[2]};
        }
      }
      for (const int total : sum) *next++ = static_cast<std::uint8_t>(total >> count_bits);
    }
  }
  return pixels;
}

/// ITU-R BT.601, with luma from 16 to 235, in steps of 1/256.
Triple from_yuv(int y, int u, int v) {
  const auto level = [&](int chroma) {
    return std::clamp((298 * (y - 16) + chroma + 128) / 256, 0, 255);
  };
  return {level(409 * (v - 128)), level(-100 * (u - 128) - 208 * (v - 128)),
          level(516 * (u - 128))};
}

Pixels decode_packed_yuv(const Image& image, std::string_view order, double min_width) {
  Pixels blank = blank_pixels(image.width, image.height, min_width);
  const Samples samples(image, (image.width + 1) / 2 * std::uint64_t{4}, image.height, false);
  const std::size_t y = order.find('y');
  const std::size_t u = order.find('u');
  const std::size_t v = order.find('v');
  return filled(std::move(blank), 1, [&](std::size_t row, std::size_t column) {
    const std::size_t pair = column / 2 * 4;
    return from_yuv(samples(row, 2 * column + y), samples(row, pair + u), samples(row, pair + v));
  });
}

/// A plane of luma, then one of chroma pairs: for each pixel in nv24, otherwise for each four.
Pixels decode_planar_yuv(const Image& image, std::string_view name, double min_width) {
  Pixels blank = blank_pixels(image.width, image.height, min_width);
  const std::size_t width = (image.width + 1) / 2 * std::size_t{2};
  const std::size_t height = image.height;
  if (name == "nv24") {
    const Samples samples(image, image.width, 3 * height, false);
    return filled(std::move(blank), 1, [&](std::size_t row, std::size_t column) {
      const auto chroma = [&](std::size_t i) {
        return samples(height + 2 * row + i / image.width, i % image.width);
      };
      return from_yuv(samples(row, column), chroma(2 * column), chroma(2 * column + 1));
    });
  }
  const Samples samples(image, width, height + (height + 1) / 2, false);
  const std::size_t u = name == "nv21" ? 1 : 0;
  return filled(std::move(blank), 1, [&](std::size_t row, std::size_t column) {
    const auto chroma = [&](std::size_t i) {
      return samples(height + row / 2, column / 2 * 2 + i);
    };
    return from_yuv(samples(row, column), chroma(u), chroma(1 - u));
  });
}

/// Each square of four samples makes one pixel. `pattern` names their colours, row by row.
Pixels decode_mosaic(const Image& image, std::string_view pattern, bool is_wide, double min_width) {
  Pixels blank = blank_pixels(image.width, image.height, std::min(min_width, image.width / 2.0));
  const Samples samples(image, image.width, image.height, is_wide);
  const std::size_t red = pattern.find('r');
  return filled(std::move(blank), 2, [&](std::size_t row, std::size_t column) {
    const auto corner = [&](std::size_t i) { return samples(row + i / 2, column + i % 2); };
    return Triple{corner(red), (corner(red ^ 1U) + corner(red ^ 2U)) / 2, corner(red ^ 3U)};
  });
}

Pixels decode_channels(const Image& image, std::string_view order, bool is_wide, double min_width) {
  Pixels blank = blank_pixels(image.width, image.height, min_width);
  blank.is_grey = order == "mono";
  const std::size_t channels = blank.is_grey ? 1 : order.size();
  const Samples samples(image, channels * image.width, image.height, is_wide);
  const auto index = [&](char channel) { return channels == 1 ? 0 : order.find(channel); };
  const std::array at{index('r'), index('g'), index('b')};
  return filled(std::move(blank), 1, [&](std::size_t row, std::size_t column) {
    const auto channel = [&](int i) { return samples(row, channels * column + at[i]); };
    return Triple{channel(0), channel(1), channel(2)};
  });
}

}  // namespace

Pixels decode_raw(const Image& image, double min_width) {
  std::string_view name = image.encoding;
  for (const auto& [alias, meaning] : kAliases) name = name == alias ? meaning : name;
  if (name == "uyvy" || name == "yuyv") return decode_packed_yuv(image, name, min_width);
  if (name == "nv12" || name == "nv21" || name == "nv24") {
    return decode_planar_yuv(image, name, min_width);
  }
  if (const bool is_wide = name.ends_with("16"); is_wide || name.ends_with('8')) {
    name.remove_suffix(is_wide ? 2 : 1);
    for (const std::string_view order : {"mono", "rgb", "bgr", "rgba", "bgra"}) {
      if (name == order) return decode_channels(image, order, is_wide, min_width);
    }
    for (const std::string pattern : {"rggb", "bggr", "gbrg", "grbg"}) {
      if (name == "bayer_" + pattern) return decode_mosaic(image, pattern, is_wide, min_width);
    }
  }
  throw Error(fmt::format("its encoding, \"{:.30}\", is none of RGB, BGR, mono, Bayer or YUV",
                          image.encoding));
}

}  // namespace lissom
