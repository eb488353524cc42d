#include <fmt/core.h>

#include <array>
#include <bit>
#include <csetjmp>
#include <cstdio>
#include <memory>

// libjpeg's headers need <cstdio>, and this order.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
#include <png.h>
// clang-format on

#include "common/error.hpp"
#include "sensors/pixel_formats.hpp"

namespace lissom {
namespace {

/// A block of 8 × 8 pixels takes a bit at least.
constexpr std::uint64_t kMostJpegPixelsInAByte = 512;
/// Deflate packs by no more than this, and a camera's pixel has a byte at least.
constexpr std::uint64_t kMostPngPixelsInAByte = 1032;

void check_pixels_fit(std::uint64_t width, std::uint64_t height, std::string_view file,
                      std::uint64_t most_in_a_byte) {
  if (width * height <= most_in_a_byte * file.size()) return;
  throw Error(
      fmt::format("it has {} bytes, too few for {} × {} pixels", file.size(), width, height));
}

/// Turns libjpeg's failures, which must leave by a jump, into exceptions.
class JpegReader {
 public:
  JpegReader() {
    info.err = jpeg_std_error(&errors_);
    info.client_data = this;
    errors_.error_exit = fail;
    errors_.emit_message = judge;
    attempt([&] { jpeg_create_decompress(&info); });
  }
  ~JpegReader() { jpeg_destroy_decompress(&info); }
  JpegReader(const JpegReader&) = delete;
  JpegReader& operator=(const JpegReader&) = delete;

  /// `calls` may hold nothing that has a destructor.
  template <typename Calls>
  void attempt(const Calls& calls) {
    if (setjmp(way_out_) != 0) {
      throw Error(fmt::format("it is a damaged JPEG file ({})", message_.data()));
    }
    calls();
  }

  jpeg_decompress_struct info{};

 private:
  [[noreturn]] static void fail(j_common_ptr common) {
    auto& reader = *static_cast<JpegReader*>(common->client_data);
    common->err->format_message(common, reader.message_.data());
    std::longjmp(reader.way_out_, 1);
  }

  /// After these warnings libjpeg would make pixels up. Others, such as of stray bytes, are common
  /// with webcams and harmless.
  static void judge(j_common_ptr common, int /*level*/) {
    const int code = common->err->msg_code;
    if (code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE || code == JWRN_MUST_RESYNC ||
        code == JWRN_BOGUS_PROGRESSION) {
      fail(common);
    }
  }

  jpeg_error_mgr errors_{};
  std::jmp_buf way_out_{};
  std::array<char, JMSG_LENGTH_MAX> message_{};
};

}  // namespace

Pixels decode_jpeg(std::string_view file, double min_width) {
  JpegReader reader;
  jpeg_decompress_struct& info = reader.info;
  reader.attempt([&] {
    jpeg_mem_src(&info, reinterpret_cast<const unsigned char*>(file.data()), file.size());
    jpeg_read_header(&info, TRUE);
  });
  Pixels pixels = blank_pixels(info.image_width, info.image_height, min_width);
  check_pixels_fit(info.image_width, info.image_height, file, kMostJpegPixelsInAByte);
  pixels.is_grey = info.num_components == 1;
  info.out_color_space = JCS_RGB;
  info.scale_num = 1;
  info.scale_denom = pixels.shrink;
  reader.attempt([&] { jpeg_start_decompress(&info); });
  pixels.width = info.output_width;  // It rounds up.
  pixels.height = info.output_height;
  const std::size_t row_bytes = std::size_t{3} * pixels.width;
  pixels.rgb.resize(row_bytes * pixels.height);
  reader.attempt([&] {
    while (info.output_scanline < info.output_height) {
      JSAMPROW row = &pixels.rgb[row_bytes * info.output_scanline];
      jpeg_read_scanlines(&info, &row, 1);
    }
  });
  return pixels;
}

Image unpack_png(std::string_view file) {
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  const std::unique_ptr<png_image, void (*)(png_image*)> owner(&png, png_image_free);
  const auto check = [&](int success) {
    if (success == 0) throw Error(fmt::format("it is a damaged PNG file ({})", png.message));
  };
  check(png_image_begin_read_from_memory(&png, file.data(), file.size()));
  check_image_size(png.width, png.height);
  check_pixels_fit(png.width, png.height, file, kMostPngPixelsInAByte);

  // Colour keeps its alpha, so that it is not blended with anything.
  const bool is_colour = (png.format & PNG_FORMAT_FLAG_COLOR) != 0;
  const bool is_wide = (png.format & PNG_FORMAT_FLAG_LINEAR) != 0;
  png.format =
      (is_colour ? PNG_FORMAT_RGBA : PNG_FORMAT_GRAY) | (png.format & PNG_FORMAT_FLAG_LINEAR);
  Image raw;
  raw.encoding = fmt::format("{}{}", is_colour ? "rgba" : "mono", is_wide ? 16 : 8);
  raw.width = png.width;
  raw.height = png.height;
  raw.is_big_endian = std::endian::native == std::endian::big;
  raw.data.resize(PNG_IMAGE_SIZE(png));
  check(png_image_finish_read(&png, nullptr, raw.data.data(), 0, nullptr));
  return raw;
}

}  // namespace lissom
