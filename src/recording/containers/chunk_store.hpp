#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "recording/containers/record_format.hpp"

namespace lissom {

struct OpenChunk {
  std::vector<Record> messages;  ///< In the order of arrival.
  /// What the messages' offsets refer to. Absent for a plain chunk, whose payloads stay in the
  /// file until they are wanted.
  std::unique_ptr<MemoryBytes> unpacked;
  bool damaged = false;       ///< Then `messages` holds those before the damage.
  bool is_too_large = false;  ///< Likewise.
};

/// The chunks of a ROS 1 bag or an MCAP file: from its index, or else by walking through it.
class ChunkStore {
 public:
  ChunkStore(const std::filesystem::path& path, std::unique_ptr<RecordFormat> format);

  [[nodiscard]] const Contents& contents() const { return contents_; }
  [[nodiscard]] const Channels& channels() const { return channels_; }
  /// In the order of their first messages.
  [[nodiscard]] const std::vector<ChunkEntry>& chunks() const { return chunks_; }

  OpenChunk open(const ChunkEntry& entry);
  /// Valid until the next call on this store.
  Bytes payload(const OpenChunk& chunk, const Record& message);

 private:
  /// Returns whether the data ends as its format says it should.
  bool rebuild_index();
  /// The same, but it goes no further than the first damage between the chunks.
  bool index_from(std::uint64_t position);
  std::optional<std::uint64_t> find_chunk(std::uint64_t position);
  void add_to_index(ChunkEntry entry);
  void list_messages(ByteSource& source, std::uint64_t position, std::uint64_t end,
                     std::vector<Record>& messages);

  InputFile file_;
  std::unique_ptr<RecordFormat> format_;
  Channels channels_;
  std::vector<ChunkEntry> chunks_;
  Contents contents_;
  std::uint64_t last_chunk_position_ = 0;
};

}  // namespace lissom
