#include "export/returns/jpeg_writer.hpp"

// libjpeg's headers need <cstdio> first.
// clang-format off
#include <cstdio>
#include <jpeglib.h>
// clang-format on

#include "common/error.hpp"

namespace lissom::exports {

std::string as_jpeg(Pixels& picture) {
  constexpr int kQuality = 95;
  // That is the one failure that the library could meet, and it would end the program.
  if (std::max(picture.width, picture.height) > JPEG_MAX_DIMENSION)
    throw Error("it is too large for a JPEG file");
  jpeg_error_mgr errors{};
  jpeg_compress_struct info{};
  info.err = jpeg_std_error(&errors);
  jpeg_create_compress(&info);
  unsigned char* bytes = nullptr;
  unsigned long size = 0;
  jpeg_mem_dest(&info, &bytes, &size);
  info.image_width = picture.width;
  info.image_height = picture.height;
  info.input_components = 3;
  info.in_color_space = JCS_RGB;
  jpeg_set_defaults(&info);
  jpeg_set_quality(&info, kQuality, TRUE);
  info.comp_info[0].h_samp_factor = info.comp_info[0].v_samp_factor = 1;
  jpeg_start_compress(&info, TRUE);
  while (info.next_scanline < picture.height) {
    unsigned char* row = &picture.rgb[std::size_t{3} * picture.width * info.next_scanline];
    jpeg_write_scanlines(&info, &row, 1);
  }
  jpeg_finish_compress(&info);
  jpeg_destroy_compress(&info);
  const std::unique_ptr<unsigned char, void (*)(void*)> owner(bytes, std::free);
  return {bytes, bytes + size};
}

}  // namespace lissom::exports
