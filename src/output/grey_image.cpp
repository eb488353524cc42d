#include "output/grey_image.hpp"

#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "common/error.hpp"

namespace lissom {
namespace {

/// Five rows of three dots, as octal digits.
constexpr std::string_view kLetters = "0123456789.";
constexpr std::array<unsigned, kLetters.size()> kGlyphs{
    075557, 026227, 071747, 071717, 055711, 074717, 074757, 071111, 075757, 075717, 000002};
/// The m is five dots wide, so it is two glyphs.
constexpr std::array<unsigned, 2> kLetterM{007555, 006222};

}  // namespace

double round_number_below(double value) {
  const double power = std::pow(10, std::floor(std::log10(value) + 1e-9));
  return power * (value > 4.999 * power ? 5 : value > 1.999 * power ? 2 : 1);
}

void GreyImage::darken(int left, int top, int right, int bottom, std::uint8_t shade) {
  for (int y = std::max(top, 0); y <= std::min(bottom, height_ - 1); ++y) {
    std::uint8_t* row = &shades_[static_cast<std::size_t>(y) * width_];
    for (int x = std::max(left, 0); x <= std::min(right, width_ - 1); ++x) {
      row[x] = std::min(row[x], shade);
    }
  }
}

void GreyImage::print(std::string_view text, int left, int top, int dot) {
  const auto stamp = [&](unsigned glyph, int advance) {
    for (int i = 0; i < 15; ++i) {
      const int x = left + i % 3 * dot;
      const int y = top + i / 3 * dot;
      if ((glyph >> (14 - i) & 1U) != 0) darken(x, y, x + dot - 1, y + dot - 1, 0);
    }
    left += advance * dot;
  };
  for (const char letter : text) {
    if (letter == 'm') {
      for (const unsigned half : kLetterM) stamp(half, 3);
    } else {
      const std::size_t index = kLetters.find(letter);
      stamp(index < kGlyphs.size() ? kGlyphs[index] : 0, 4);
    }
  }
}

std::string GreyImage::as_png(const std::string& comment) const {
  std::string bytes;
  std::string key = "Comment";
  std::string text = comment;
  png_text note{};
  note.compression = PNG_TEXT_COMPRESSION_NONE;
  note.key = key.data();
  note.text = text.data();
  const auto append = [](png_structp png, png_bytep data, std::size_t size) {
    static_cast<std::string*>(png_get_io_ptr(png))->append(data, data + size);
  };

  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
  png_infop info = png_create_info_struct(png);
  if (info == nullptr || setjmp(png_jmpbuf(png)) != 0) {  // NOLINT(cert-err52-cpp)
    png_destroy_write_struct(&png, &info);
    throw Error("The picture could not be encoded. Try a coarser --resolution.");
  }
  png_set_write_fn(png, &bytes, append, [](png_structp /*png*/) {});
  png_set_IHDR(png, info, width_, height_, 8, PNG_COLOR_TYPE_GRAY, PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  // The format counts whole pixels a metre, and a wrong scale would be worse than none.
  if (const double per_m = std::round(1 / pixel_m_); std::abs(per_m * pixel_m_ - 1) < 1e-6) {
    const auto whole = static_cast<png_uint_32>(per_m);
    png_set_pHYs(png, info, whole, whole, PNG_RESOLUTION_METER);
  }
  if (!comment.empty()) png_set_text(png, info, &note, 1);
  // Filters gain nothing on lines and flat shades, and take most of the time.
  png_set_filter(png, 0, PNG_FILTER_NONE);
  png_set_compression_level(png, 2);
  png_write_info(png, info);
  for (std::size_t row = 0; row < shades_.size(); row += width_) png_write_row(png, &shades_[row]);
  png_write_end(png, nullptr);
  png_destroy_write_struct(&png, &info);
  return bytes;
}

}  // namespace lissom
