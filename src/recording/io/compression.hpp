#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "recording/io/byte_source.hpp"

namespace lissom {

enum class Compression : std::uint8_t { kNone, kBz2, kLz4, kZstd };

/// From the name that bags and MCAP files use. Throws Malformed for any other.
Compression compression_named(std::string_view name);

/// From the first bytes of a zstd or lz4 frame.
Compression compression_of(Bytes start);

/// Unpacks piece by piece into `sink`. Returns false if the data is cut off or damaged; whatever
/// came before that has been delivered.
bool unpack(Compression compression, ByteSource& source, std::uint64_t offset, std::uint64_t length,
            const std::function<void(Bytes)>& sink);

struct Unpacked {
  std::string bytes;
  bool whole = false;
};

/// Memory grows with what really comes out. Throws TooLarge, or Malformed if it passes
/// `stated_bytes`, which is 0 when nothing is stated.
Unpacked unpack(Compression compression, ByteSource& source, std::uint64_t offset,
                std::uint64_t length, std::uint64_t stated_bytes);

}  // namespace lissom
