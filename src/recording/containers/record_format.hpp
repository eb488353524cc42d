#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string_view>
#include <vector>

#include "recording/containers/container.hpp"
#include "recording/io/compression.hpp"

namespace lissom {

// ROS 1 bags and MCAP files are built alike: records of messages, gathered into chunks that may be
// compressed, and an index at the end. A RecordFormat knows how one of the two spells that.

struct Record {
  enum class Kind : std::uint8_t { kMessage, kChunk, kEndOfData, kOther };
  Kind kind = Kind::kOther;
  /// Of a message's payload or a chunk's records. These are what the file claims, unchecked.
  std::uint64_t data_offset = 0;
  std::uint64_t data_size = 0;
  std::uint64_t end = 0;            ///< Where the next record begins.
  std::uint64_t unpacked_size = 0;  ///< Of a chunk's records, or 0 if not given.
  std::uint32_t channel = 0;
  std::uint32_t checksum = 0;  ///< The CRC-32 of a chunk's unpacked records, or 0 if not given.
  std::int64_t arrival_ns = 0;
  Compression compression = Compression::kNone;
};

struct ChunkEntry {
  std::uint64_t position = 0;
  std::int64_t first_arrival_ns = 0;
  std::int64_t last_arrival_ns = 0;
  std::vector<std::uint32_t> channels;  ///< Empty when the index does not say.
  std::uint64_t loose_bytes = 0;        ///< Not 0 for a run of messages outside any chunk.
};

using Channels = std::map<std::uint32_t, Topic>;

constexpr std::uint64_t kChunkHeadBytes = 128;

class RecordFormat {
 public:
  RecordFormat() = default;
  RecordFormat(const RecordFormat&) = delete;
  RecordFormat& operator=(const RecordFormat&) = delete;
  virtual ~RecordFormat() = default;

  [[nodiscard]] virtual std::string_view name() const = 0;
  [[nodiscard]] virtual std::uint64_t first_record() const = 0;

  /// Lists the chunks, and the channels with their counts. Throws Malformed without a good index.
  virtual std::vector<ChunkEntry> read_index(ByteSource& file, Channels& channels) = 0;

  /// Reads a record without its payload. One that declares a new channel adds it to `channels`.
  virtual Record record_at(ByteSource& source, std::uint64_t position, Channels& channels) = 0;

  /// Whether a chunk seems to start here, going by kChunkHeadBytes or up to the file's end.
  [[nodiscard]] virtual bool starts_a_chunk(Bytes head) const = 0;
};

constexpr Bytes kRos1BagMagic = "#ROSBAG V2.0\n";
constexpr Bytes kMcapMagic = "\x89MCAP0\r\n";

std::unique_ptr<RecordFormat> ros1_bag_format();
std::unique_ptr<RecordFormat> mcap_format();

}  // namespace lissom
