#pragma once

#include <cstdio>
#include <cstdlib>
#include <string>

// libjpeg's header needs <cstdio>.
#include <jpeglib.h>
#include <png.h>

namespace lissom {

/// From one, three or four samples a pixel: of 8 bits, or of 16 in the machine's order.
inline std::string png_file(const std::string& samples, int width, int height, int channels,
                            bool is_wide = false) {
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  png.width = width;
  png.height = height;
  png.format = channels == 1 ? PNG_FORMAT_GRAY : channels == 3 ? PNG_FORMAT_RGB : PNG_FORMAT_RGBA;
  if (is_wide) png.format |= PNG_FORMAT_FLAG_LINEAR;
  std::string file(PNG_IMAGE_PNG_SIZE_MAX(png), '\0');
  png_alloc_size_t size = file.size();
  png_image_write_to_memory(&png, file.data(), &size, 0, samples.data(), 0, nullptr);
  return file.substr(0, size);
}

/// From one or three bytes a pixel.
inline std::string jpeg_file(std::string samples, int width, int height, int channels) {
  jpeg_compress_struct info{};
  jpeg_error_mgr errors{};
  info.err = jpeg_std_error(&errors);
  jpeg_create_compress(&info);
  unsigned char* bytes = nullptr;
  unsigned long size = 0;
  jpeg_mem_dest(&info, &bytes, &size);
  info.image_width = width;
  info.image_height = height;
  info.input_components = channels;
  info.in_color_space = channels == 1 ? JCS_GRAYSCALE : JCS_RGB;
  jpeg_set_defaults(&info);
  jpeg_set_quality(&info, 100, TRUE);
  jpeg_start_compress(&info, TRUE);
  for (std::size_t row = 0; row < info.image_height; ++row) {
    auto* start = reinterpret_cast<JSAMPROW>(&samples[row * width * channels]);
    jpeg_write_scanlines(&info, &start, 1);
  }
  jpeg_finish_compress(&info);
  std::string file(bytes, bytes + size);
  jpeg_destroy_compress(&info);
  std::free(bytes);
  return file;
}

}  // namespace lissom
