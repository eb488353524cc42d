#include "recording/io/compression.hpp"

#include <bzlib.h>
#include <lz4frame.h>
#include <zstd.h>

#include <algorithm>
#include <new>

namespace lissom {
namespace {

constexpr std::uint64_t kPieceBytes = 1U << 17U;  // A zstd block; it stays in the cache.
constexpr std::uint64_t kUsualRatio = 3;          // Point clouds seldom pack tighter.
/// More is only counted at first, so that refusing a block takes little memory.
constexpr std::uint64_t kUsualBlockBytes = 1U << 26U;

struct Step {
  std::size_t consumed = 0;
  std::size_t produced = 0;
  bool frame_ended = false;
  bool failed = false;
};

struct Pinned {
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
  ~Pinned() = default;
};

class ZstdDecoder : Pinned {
 public:
  ZstdDecoder() {
    if (context_ == nullptr) throw std::bad_alloc();
  }
  ~ZstdDecoder() { ZSTD_freeDCtx(context_); }

  Step step(Bytes input, std::string& output) {
    ZSTD_inBuffer from{input.data(), input.size(), 0};
    ZSTD_outBuffer to{output.data(), output.size(), 0};
    const std::size_t result = ZSTD_decompressStream(context_, &to, &from);
    return {from.pos, to.pos, result == 0, ZSTD_isError(result) != 0};
  }

 private:
  ZSTD_DCtx* context_ = ZSTD_createDCtx();
};

class Lz4Decoder : Pinned {
 public:
  Lz4Decoder() {
    if (LZ4F_createDecompressionContext(&context_, LZ4F_VERSION) != 0) throw std::bad_alloc();
  }
  ~Lz4Decoder() { LZ4F_freeDecompressionContext(context_); }

  Step step(Bytes input, std::string& output) {
    std::size_t consumed = input.size();
    std::size_t produced = output.size();
    const std::size_t result =
        LZ4F_decompress(context_, output.data(), &produced, input.data(), &consumed, nullptr);
    return {consumed, produced, result == 0, LZ4F_isError(result) != 0};
  }

 private:
  LZ4F_dctx* context_ = nullptr;
};

class Bz2Decoder : Pinned {
 public:
  Bz2Decoder() {
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  ~Bz2Decoder() { BZ2_bzDecompressEnd(&stream_); }

  Step step(Bytes input, std::string& output) {
    stream_.next_in = const_cast<char*>(input.data());  // bzip2 only reads it.
    stream_.avail_in = static_cast<unsigned>(input.size());
    stream_.next_out = output.data();
    stream_.avail_out = static_cast<unsigned>(output.size());
    const int result = BZ2_bzDecompress(&stream_);
    return {input.size() - stream_.avail_in, output.size() - stream_.avail_out,
            result == BZ_STREAM_END, result < 0};
  }

 private:
  bz_stream stream_{};
};

template <typename Decoder>
bool pump(ByteSource& source, std::uint64_t offset, std::uint64_t end,
          const std::function<void(Bytes)>& sink) {
  Decoder decoder;
  std::string output(kPieceBytes, '\0');
  Bytes input;
  while (true) {
    if (input.empty()) {
      input = source.view(offset, std::min(kPieceBytes, end - offset));
      offset += input.size();
    }
    const Step step = decoder.step(input, output);
    if (step.failed) return false;
    input.remove_prefix(step.consumed);
    sink(Bytes{output}.substr(0, step.produced));
    if (step.frame_ended && input.empty() && offset == end) return true;
    if (step.consumed == 0 && step.produced == 0) return false;
  }
}

}  // namespace

Compression compression_named(std::string_view name) {
  if (name.empty() || name == "none") return Compression::kNone;
  if (name == "bz2") return Compression::kBz2;
  if (name == "lz4") return Compression::kLz4;
  if (name == "zstd") return Compression::kZstd;
  throw Malformed("its compression is none of bz2, lz4 and zstd");
}

Compression compression_of(Bytes start) {
  if (start.starts_with("\x28\xB5\x2F\xFD")) return Compression::kZstd;
  if (start.starts_with("\x04\x22\x4D\x18")) return Compression::kLz4;
  return Compression::kNone;
}

bool unpack(Compression compression, ByteSource& source, std::uint64_t offset, std::uint64_t length,
            const std::function<void(Bytes)>& sink) {
  switch (compression) {
    case Compression::kBz2:
      return pump<Bz2Decoder>(source, offset, offset + length, sink);
    case Compression::kLz4:
      return pump<Lz4Decoder>(source, offset, offset + length, sink);
    case Compression::kZstd:
      return pump<ZstdDecoder>(source, offset, offset + length, sink);
    case Compression::kNone:
      break;
  }
  sink(source.view(offset, length));
  return true;
}

Unpacked unpack(Compression compression, ByteSource& source, std::uint64_t offset,
                std::uint64_t length, std::uint64_t stated_bytes) {
  if (stated_bytes > kMaxBlockBytes) throw TooLarge();
  Unpacked result;
  result.bytes.reserve(std::min(length * kUsualRatio, kUsualBlockBytes));
  std::uint64_t total = 0;
  result.whole = unpack(compression, source, offset, length, [&](Bytes piece) {
    total += piece.size();
    if (total > kMaxBlockBytes) throw TooLarge();
    if (stated_bytes != 0 && total > stated_bytes) throw Malformed("it is larger than it says");
    if (total > kUsualBlockBytes) return;
    // Doubling to the end would take three times the room.
    if (total > result.bytes.capacity() && total > kUsualBlockBytes / 8)
      result.bytes.reserve(kUsualBlockBytes);
    result.bytes += piece;
  });
  if (total > kUsualBlockBytes) {
    result.bytes.clear();
    result.bytes.reserve(total);
    unpack(compression, source, offset, length, [&](Bytes piece) { result.bytes += piece; });
  }
  return result;
}

}  // namespace lissom
