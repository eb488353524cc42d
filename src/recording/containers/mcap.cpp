#include <algorithm>
#include <map>
#include <string>

#include "recording/containers/record_format.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

enum class McapOp : std::uint8_t {
  kInvalid = 0x00,
  kFooter = 0x02,
  kSchema = 0x03,
  kChannel = 0x04,
  kMessage = 0x05,
  kChunk = 0x06,
  kChunkIndex = 0x08,
  kStatistics = 0x0B,
  kDataEnd = 0x0F,
};

constexpr std::uint64_t kPrefixBytes = 9;  // The opcode and the length.
constexpr std::uint64_t kFooterBytes = kPrefixBytes + 20;
constexpr std::uint64_t kMessageHeadBytes = 22;
/// Longer than any file, and short enough that adding it to a position cannot overflow.
constexpr std::uint64_t kMaxRecordBytes = std::uint64_t{1} << 60U;

struct McapFraming {
  McapOp op;
  std::uint64_t offset;
  std::uint64_t size;
};

McapFraming mcap_framing_at(ByteSource& source, std::uint64_t position) {
  ByteReader reader(source.view(position, kPrefixBytes));
  const McapFraming framing{reader.read<McapOp>(), position + kPrefixBytes,
                            reader.read<std::uint64_t>()};
  if (framing.op == McapOp::kInvalid || framing.size > kMaxRecordBytes) {
    throw Malformed("a record is damaged");
  }
  return framing;
}

std::int64_t read_time_ns(ByteReader& reader) {
  return static_cast<std::int64_t>(
      std::min<std::uint64_t>(reader.read<std::uint64_t>(), kMaxStampNs));
}

/// `ends` is told where the chunk and the indexes of its messages end, by its position.
ChunkEntry read_chunk_index(ByteReader reader, std::map<std::uint64_t, std::uint64_t>& ends) {
  ChunkEntry chunk;
  chunk.first_arrival_ns = read_time_ns(reader);
  chunk.last_arrival_ns = read_time_ns(reader);
  chunk.position = reader.read<std::uint64_t>();
  std::uint64_t& end = ends[chunk.position] = chunk.position + reader.read<std::uint64_t>();
  for (ByteReader offsets(reader.counted()); !offsets.done(); offsets.take(8)) {
    chunk.channels.push_back(offsets.read<std::uint16_t>());
  }
  if (!reader.done()) end += reader.read<std::uint64_t>();
  return chunk;
}

/// Such messages are in no index. Only the gaps between the chunks are looked at.
bool has_loose_messages(ByteSource& file,
                        const std::map<std::uint64_t, std::uint64_t>& chunk_ends) {
  std::uint64_t position = kMcapMagic.size();
  const auto meets_one_before = [&](std::uint64_t end) {
    try {
      while (position < end) {
        const auto [op, offset, size] = mcap_framing_at(file, position);
        if (op == McapOp::kMessage || op == McapOp::kDataEnd) return op == McapOp::kMessage;
        position = offset + size;
      }
    } catch (const Malformed&) {  // The chunks that the index names are still worth reading.
    }
    return false;
  };
  for (const auto& [start, end] : chunk_ends) {
    if (meets_one_before(start)) return true;
    position = std::max(position, end);
  }
  return meets_one_before(file.size());
}

void apply_statistics(ByteReader reader, Channels& channels) {
  auto uncounted = reader.read<std::uint64_t>();
  reader.take(34);  // Counts of other records, and the first and last time.
  for (ByteReader counts(reader.counted()); !counts.done();) {
    const auto channel = channels.find(counts.read<std::uint16_t>());
    const auto count = counts.read<std::uint64_t>();
    if (channel == channels.end() || count > UINT32_MAX) break;
    channel->second.messages = static_cast<std::int64_t>(count);
    uncounted -= count;
  }
  if (uncounted != 0) throw Malformed("the summary does not account for every message");
}

class McapFormat final : public RecordFormat {
 public:
  [[nodiscard]] std::string_view name() const override { return "MCAP"; }
  [[nodiscard]] std::uint64_t first_record() const override { return kMcapMagic.size(); }

  std::vector<ChunkEntry> read_index(ByteSource& file, Channels& channels) override {
    const std::uint64_t footer = file.size() - kFooterBytes - kMcapMagic.size();
    ByteReader tail(file.view(footer, kFooterBytes + kMcapMagic.size()));
    if (!tail.rest().ends_with(kMcapMagic)) throw Malformed("it has no footer");
    tail.take(kPrefixBytes);

    std::vector<ChunkEntry> chunks;
    std::map<std::uint64_t, std::uint64_t> chunk_ends;
    std::string statistics;
    for (auto position = tail.read<std::uint64_t>(); position != 0 && position < footer;) {
      const auto [op, offset, size] = mcap_framing_at(file, position);
      if (op == McapOp::kChunkIndex) {
        chunks.push_back(read_chunk_index(ByteReader(file.view(offset, size)), chunk_ends));
      }
      if (op == McapOp::kStatistics) statistics = file.view(offset, size);
      position = record_at(file, position, channels).end;
    }
    if (chunks.empty()) throw Malformed("it has no chunk index");
    if (has_loose_messages(file, chunk_ends)) throw Malformed("its index leaves messages out");
    for (const auto& [id, topic] : channels) {
      if (topic.encoding != Encoding::kOther && topic.type.empty())
        throw Malformed("its summary leaves schemas out");
    }
    apply_statistics(ByteReader(statistics), channels);
    return chunks;
  }

  Record record_at(ByteSource& source, std::uint64_t position, Channels& channels) override {
    const auto [op, offset, size] = mcap_framing_at(source, position);
    Record record{.end = offset + size};
    if (op == McapOp::kMessage) {
      ByteReader reader(source.view(offset, std::min(size, kMessageHeadBytes)));
      record.kind = Record::Kind::kMessage;
      record.channel = reader.read<std::uint16_t>();
      reader.take(4);  // The sequence number.
      record.arrival_ns = read_time_ns(reader);
      reader.take(8);  // The time of publication.
      record.data_offset = offset + kMessageHeadBytes;
      record.data_size = size - kMessageHeadBytes;
    } else if (op == McapOp::kChunk) {
      const Bytes head = source.view_up_to(offset, std::min(size, kChunkHeadBytes));
      ByteReader reader(head);
      reader.take(16);  // Its times.
      record.unpacked_size = reader.read<std::uint64_t>();
      record.checksum = reader.read<std::uint32_t>();
      record.kind = Record::Kind::kChunk;
      record.compression = compression_named(reader.counted());
      record.data_size = std::min(reader.read<std::uint64_t>(), size);
      record.data_offset = offset + head.size() - reader.rest().size();
    } else if (op == McapOp::kSchema) {
      ByteReader reader(source.view(offset, size));
      const auto id = reader.read<std::uint16_t>();
      types_[id] = reader.counted();
    } else if (op == McapOp::kChannel) {
      add_channel(ByteReader(source.view(offset, size)), channels);
    } else if (op == McapOp::kDataEnd || op == McapOp::kFooter) {
      record.kind = Record::Kind::kEndOfData;
    }
    return record;
  }

  /// Its own length must be that of its name and its records, and of the fields round them.
  [[nodiscard]] bool starts_a_chunk(Bytes head) const override {
    constexpr std::size_t kNameAt = kPrefixBytes + 32;
    constexpr std::size_t kLongestName = 4;
    if (head.size() < kNameAt + kLongestName + 8 || load<McapOp>(head.data()) != McapOp::kChunk) {
      return false;
    }
    const std::uint64_t name_bytes = load<std::uint32_t>(&head[kNameAt - 4]);
    return name_bytes <= kLongestName &&
           load<std::uint64_t>(&head[1]) == kNameAt - kPrefixBytes + name_bytes + 8 +
                                                load<std::uint64_t>(&head[kNameAt + name_bytes]);
  }

 private:
  void add_channel(ByteReader reader, Channels& channels) {
    const auto id = reader.read<std::uint16_t>();
    const std::string& type = types_[reader.read<std::uint16_t>()];
    const Bytes topic = reader.counted();
    const Bytes spelling = reader.counted();
    Encoding encoding = Encoding::kOther;
    if (spelling == "ros1") encoding = Encoding::kRos1;
    if (spelling == "cdr") encoding = Encoding::kCdr;
    channels.try_emplace(id, make_topic(topic, type, encoding));
  }

  std::map<std::uint16_t, std::string> types_;  // By schema.
};

}  // namespace

std::unique_ptr<RecordFormat> mcap_format() {
  return std::make_unique<McapFormat>();
}

}  // namespace lissom
