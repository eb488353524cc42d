#pragma once

#include <cstdint>
#include <string_view>

#include "sensors/pixels.hpp"

// The decoders behind decode(). All throw Error.

namespace lissom {

/// Refuses sizes that no camera has.
void check_image_size(std::uint32_t width, std::uint32_t height);
/// Of the size that an image is shrunk to, but without memory until the data proves to be there.
Pixels blank_pixels(std::uint32_t width, std::uint32_t height, double min_width);

Pixels decode_raw(const Image& image, double min_width);
Pixels decode_jpeg(std::string_view file, double min_width);
/// The file's samples as a raw image.
Image unpack_png(std::string_view file);

}  // namespace lissom
