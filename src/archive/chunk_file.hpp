#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

// The container of a saved map: tables of fixed-size rows, each compressed and checksummed by
// itself, and an index of them at the end.

namespace lissom::archive {

static_assert(std::endian::native == std::endian::little, "Rows are written as they lie in memory");

constexpr std::uint32_t kFormat = 2;
constexpr std::array<char, 8> kMagic{'\x89', 'L', 'I', 'S', 'S', 'O', 'M', '\n'};

using Kind = std::array<char, 4>;
using ByteSink = std::function<void(std::span<const std::byte>)>;

/// A row of the index.
struct Entry {
  Kind kind{};
  std::uint32_t rows = 0;
  std::uint64_t offset = 0;
  std::uint32_t packed_bytes = 0;
  // The rest means what the kind says.
  std::uint32_t submap = 0;
  std::int32_t level = 0;
  std::array<std::int32_t, 3> key{};
  std::array<double, 6> bounds{};
};
static_assert(sizeof(Entry) == 88);

/// One compressed table.
struct Chunk {
  Entry entry;
  std::vector<std::byte> packed;
};

/// Sets the entry's count of rows. Any thread may call it. Who packs many keeps a `scratch` buffer.
Chunk pack_bytes(Entry entry, std::span<const std::byte> rows, std::size_t row_bytes,
                 std::vector<std::byte>* scratch = nullptr);

template <typename Row>
Chunk pack(Entry entry, std::span<const Row> rows, std::vector<std::byte>* scratch = nullptr) {
  static_assert(std::is_trivially_copyable_v<Row>);
  entry.kind = Row::kKind;
  return pack_bytes(entry, std::as_bytes(rows), sizeof(Row), scratch);
}

/// Writes a chunk file in one pass: the header, the chunks as they come, then the index.
class ChunkWriter {
 public:
  explicit ChunkWriter(ByteSink sink);
  /// Goes on after the so many bytes of an earlier file, whose chunks it may keep.
  ChunkWriter(ByteSink sink, std::uint64_t written) : sink_(std::move(sink)), written_(written) {}

  void append(const Chunk& chunk) { keep(write(chunk)); }
  /// Returns its row, which is in the index only once it is kept.
  Entry write(const Chunk& chunk);
  void keep(const Entry& entry) { index_.push_back(entry); }
  /// Takes a table of any length.
  template <typename Row>
  void append_table(const std::vector<Row>& rows) {
    constexpr std::size_t kChunkRows = 16384;
    for (std::size_t first = 0; first < rows.size(); first += kChunkRows) {
      append(pack({}, std::span(rows).subspan(first, std::min(kChunkRows, rows.size() - first))));
    }
  }
  void finish();

 private:
  void write(std::span<const std::byte> bytes);

  ByteSink sink_;
  std::uint64_t written_ = 0;
  std::vector<Entry> index_;
};

/// The path itself, or the saved map in a result folder.
std::filesystem::path map_file_in(const std::filesystem::path& path);

/// Reads the chunks of a file on demand. Any thread may read. Damage throws Error.
class ChunkReader {
 public:
  explicit ChunkReader(std::filesystem::path path);

  [[nodiscard]] std::uint32_t format() const { return format_; }
  [[nodiscard]] const std::vector<Entry>& index() const { return index_; }

  template <typename Row>
  [[nodiscard]] std::vector<Row> read(const Entry& entry) const {
    const std::vector<std::byte> planes = unpack(entry);
    std::vector<Row> rows(planes.size() / sizeof(Row));
    interleave(entry, planes, std::as_writable_bytes(std::span(rows)), sizeof(Row));
    return rows;
  }
  /// The rows of all the chunks of their kind.
  template <typename Row>
  [[nodiscard]] std::vector<Row> read_table() const {
    std::vector<Row> all;
    for (const Entry& entry : index_) {
      if (entry.kind != Row::kKind) continue;
      const std::vector<Row> rows = read<Row>(entry);
      all.insert(all.end(), rows.begin(), rows.end());
    }
    return all;
  }
  /// The chunk's bytes, tested against their checksum.
  [[nodiscard]] std::vector<std::byte> unpack(const Entry& entry) const;

  [[noreturn]] void refuse_as_damaged(const std::string& cause) const;

 private:
  /// An open file. It stays the same one when another takes its name.
  struct Descriptor {
    explicit Descriptor(int opened) : number(opened) {}
    ~Descriptor();
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    int number;
  };

  void check_header();
  void read_at(std::uint64_t offset, std::span<std::byte> bytes) const;
  void interleave(const Entry& entry, std::span<const std::byte> planes, std::span<std::byte> rows,
                  std::size_t row_bytes) const;

  std::filesystem::path path_;
  Descriptor file_;
  std::uint64_t file_bytes_ = 0;
  std::uint32_t format_ = 0;
  std::vector<Entry> index_;
};

}  // namespace lissom::archive
