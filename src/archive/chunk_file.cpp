#include "archive/chunk_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include <cerrno>
#include <cstring>
#include <memory>
#include <utility>

#include "common/error.hpp"
#include "geometry/shuffle.hpp"

namespace lissom::archive {
namespace {

/// A hundred times a full tile, and the index of a map of some billions of surfels.
constexpr std::uint64_t kMaxChunkBytes = 1U << 29U;

struct FileHeader {
  std::array<char, 8> magic = kMagic;
  std::uint32_t format = kFormat;
  std::array<char, 20> note{"Written by Lissom\n"};
};

struct FileFooter {
  std::uint64_t index_offset = 0;
  std::uint32_t index_bytes = 0;
  std::uint32_t index_rows = 0;
  std::array<char, 8> magic = kMagic;
};

/// Swaps the rows and the columns of a matrix of bytes. Like bytes side by side compress far
/// better.
void transpose(const std::byte* from, std::size_t rows, std::size_t columns, std::byte* to) {
  using Bytes = std::uint8_t __attribute__((vector_size(16)));
  using Words = std::uint64_t __attribute__((vector_size(16)));
  const auto zip = [](Bytes a, Bytes b) {
    return std::pair<Bytes, Bytes>{
        __builtin_shufflevector(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23),
        __builtin_shufflevector(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15,
                                31)};
  };
  if (rows < 8 || columns < 8) {
    for (std::size_t i = 0; i < rows * columns; ++i) to[i % columns * rows + i / columns] = from[i];
    return;
  }
  // In squares of eight. The last ones overlap those before.
  for (std::size_t y = 0; y < rows; y += 8) {
    const std::size_t top = std::min(y, rows - 8);
    for (std::size_t x = 0; x < columns; x += 8) {
      const std::size_t left = std::min(x, columns - 8);
      const auto row = [&](std::size_t i) {
        std::uint64_t word = 0;
        std::memcpy(&word, from + (top + i) * columns + left, 8);
        return std::bit_cast<Bytes>(Words{word, 0});
      };
      const auto [even_low, even_high] = zip(zip(row(0), row(4)).first, zip(row(2), row(6)).first);
      const auto [odd_low, odd_high] = zip(zip(row(1), row(5)).first, zip(row(3), row(7)).first);
      const auto store = [&](std::size_t first, const std::pair<Bytes, Bytes>& four) {
        std::byte* place = to + (left + first) * rows + top;
        for (const Bytes& two : {four.first, four.second}) {
          const std::uint64_t low = std::bit_cast<Words>(two)[0];
          const std::uint64_t high = std::bit_cast<Words>(two)[1];
          std::memcpy(place, &low, 8);
          std::memcpy(place + rows, &high, 8);
          place += 2 * rows;
        }
      };
      store(0, zip(even_low, odd_low));
      store(4, zip(even_high, odd_high));
    }
  }
}

template <typename Struct>
std::span<std::byte> bytes_in(Struct& value) {
  return std::as_writable_bytes(std::span(&value, 1));
}

}  // namespace

Chunk pack_bytes(Entry entry, std::span<const std::byte> rows, std::size_t row_bytes,
                 std::vector<std::byte>* scratch) {
  thread_local const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> kContext(
      ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (kContext == nullptr) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(kContext.get(), ZSTD_c_compressionLevel, 1);
  ZSTD_CCtx_setParameter(kContext.get(), ZSTD_c_checksumFlag, 1);
  entry.rows = static_cast<std::uint32_t>(rows.size() / row_bytes);
  const std::size_t bound = ZSTD_compressBound(rows.size());
  std::vector<std::byte> own;
  std::vector<std::byte>& room = scratch != nullptr ? *scratch : own;
  if (room.size() < rows.size() + bound) {
    room = std::vector<std::byte>();
    room.resize(rows.size() + bound);
  }
  std::byte* const planes = room.data();
  std::byte* const packed = planes + rows.size();
  transpose(rows.data(), entry.rows, row_bytes, planes);

  const std::size_t size = ZSTD_compress2(kContext.get(), packed, bound, planes, rows.size());
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();
  Chunk chunk{entry, {packed, packed + size}};
  chunk.entry.packed_bytes = static_cast<std::uint32_t>(size);
  return chunk;
}

ChunkWriter::ChunkWriter(ByteSink sink) : sink_(std::move(sink)) {
  FileHeader header;
  write(bytes_in(header));
}

void ChunkWriter::write(std::span<const std::byte> bytes) {
  sink_(bytes);
  written_ += bytes.size();
}

Entry ChunkWriter::write(const Chunk& chunk) {
  Entry entry = chunk.entry;
  entry.offset = written_;
  write(chunk.packed);
  return entry;
}

void ChunkWriter::finish() {
  const Chunk index = pack_bytes({}, std::as_bytes(std::span(index_)), sizeof(Entry));
  FileFooter footer{written_, index.entry.packed_bytes, index.entry.rows};
  write(index.packed);
  write(bytes_in(footer));
}

ChunkReader::Descriptor::~Descriptor() {
  if (number >= 0) close(number);
}

std::filesystem::path map_file_in(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored) ? path / "map.lissom" : path;
}

ChunkReader::ChunkReader(std::filesystem::path path)
    : path_(std::move(path)), file_(open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  struct stat status {};
  if (file_.number < 0 || fstat(file_.number, &status) != 0) {
    throw Error(fmt::format("cannot open {}: {}. `lissom run` saves a map unless it has --no-map.",
                            path_.string(), std::generic_category().message(errno)));
  }
  file_bytes_ = S_ISREG(status.st_mode) ? status.st_size : 0;
  check_header();

  FileFooter footer{.magic = {}};
  read_at(file_bytes_ - sizeof footer, bytes_in(footer));
  if (footer.magic != kMagic) refuse_as_damaged("its end is missing");
  index_ = read<Entry>({.rows = footer.index_rows,
                        .offset = footer.index_offset,
                        .packed_bytes = footer.index_bytes});
}

void ChunkReader::check_header() {
  FileHeader header{.magic = {}};
  read_at(0, bytes_in(header).first(std::min<std::size_t>(sizeof header, file_bytes_)));
  if (header.magic != kMagic) {
    throw Error(fmt::format(
        "{} is not a saved map. Give a map.lissom, or the folder that holds it.", path_.string()));
  }
  if (file_bytes_ < sizeof header) refuse_as_damaged("its end is missing");
  format_ = header.format;
  if (format_ > kFormat) {
    throw Error(
        fmt::format("{} is from a newer Lissom: it has format {}, and this one reads up to {}. "
                    "Upgrade Lissom to open it.",
                    path_.string(), format_, kFormat));
  }
  if (format_ == 0) refuse_as_damaged("it names no format");
}

void ChunkReader::read_at(std::uint64_t offset, std::span<std::byte> bytes) const {
  while (!bytes.empty()) {
    const ssize_t got = pread(file_.number, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) {
      throw Error(fmt::format("cannot read {}: {}.", path_.string(),
                              std::generic_category().message(errno)));
    }
    if (got == 0) refuse_as_damaged("its end is missing");
    bytes = bytes.subspan(got);
    offset += got;
  }
}

std::vector<std::byte> ChunkReader::unpack(const Entry& entry) const {
  const auto refuse = [&] {
    refuse_as_damaged(fmt::format("the part at byte {} fails its check", entry.offset));
  };
  if (entry.offset > file_bytes_ ||
      entry.packed_bytes > std::min(kMaxChunkBytes, file_bytes_ - entry.offset)) {
    refuse();
  }
  std::vector<std::byte> packed(entry.packed_bytes);
  read_at(entry.offset, packed);
  const std::uint64_t size = ZSTD_getFrameContentSize(packed.data(), packed.size());
  if (size > kMaxChunkBytes) refuse();  // Also when it is unknown.
  std::vector<std::byte> planes(size);
  if (ZSTD_decompress(planes.data(), size, packed.data(), packed.size()) != size) refuse();
  return planes;
}

void ChunkReader::interleave(const Entry& entry, std::span<const std::byte> planes,
                             std::span<std::byte> rows, std::size_t row_bytes) const {
  if (planes.size() != entry.rows * row_bytes) {
    refuse_as_damaged(fmt::format("the part at byte {} has the wrong length", entry.offset));
  }
  transpose(planes.data(), row_bytes, entry.rows, rows.data());
}

void ChunkReader::refuse_as_damaged(const std::string& cause) const {
  throw Error(fmt::format("{} is damaged: {}. Copy it again, or map the recording again.",
                          path_.string(), cause));
}

}  // namespace lissom::archive
