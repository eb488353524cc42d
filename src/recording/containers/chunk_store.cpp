#include "recording/containers/chunk_store.hpp"

#include <zlib.h>

#include <algorithm>
#include <set>
#include <utility>

namespace lissom {
namespace {

/// Messages outside chunks are indexed in runs of about the size that recorders give a chunk.
constexpr std::uint64_t kLooseRunBytes = 1U << 20U;

std::uint32_t checksum_of(ByteSource& source, std::uint64_t position, std::uint64_t end) {
  constexpr std::uint64_t kPieceBytes = 1U << 18U;
  std::uint32_t checksum = 0;
  for (; position < end; position += kPieceBytes) {
    const Bytes piece = source.view(position, std::min(kPieceBytes, end - position));
    checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(piece.data()), piece.size());
  }
  return checksum;
}

}  // namespace

ChunkStore::ChunkStore(const std::filesystem::path& path, std::unique_ptr<RecordFormat> format)
    : file_(path), format_(std::move(format)) {
  try {
    chunks_ = format_->read_index(file_, channels_);
  } catch (const Malformed&) {
    channels_.clear();
    contents_.cut_off = !rebuild_index();
  }
  std::ranges::stable_sort(chunks_, {}, &ChunkEntry::first_arrival_ns);

  contents_.format = format_->name();
  for (const auto& [id, topic] : channels_) contents_.topics.push_back(topic);
  for (const ChunkEntry& chunk : chunks_) {
    if (contents_.last_arrival_ns == 0) contents_.first_arrival_ns = chunk.first_arrival_ns;
    contents_.last_arrival_ns = std::max(contents_.last_arrival_ns, chunk.last_arrival_ns);
  }
}

bool ChunkStore::rebuild_index() {
  std::uint64_t position = format_->first_record();
  while (!index_from(position)) {
    // A wrong length may have led past other chunks, so the search starts at the last good one.
    const auto next = find_chunk(std::max(position, last_chunk_position_) + 1);
    if (!next) return false;
    position = *next;
    ++contents_.damaged_stretches;
  }
  return true;
}

bool ChunkStore::index_from(std::uint64_t position) {
  ChunkEntry loose;
  bool ended = false;
  try {
    while (position < file_.size() && !ended) {
      const Record record = format_->record_at(file_, position, channels_);
      if (record.kind == Record::Kind::kMessage && record.end <= file_.size()) {
        if (loose.loose_bytes == 0) loose.position = position;
        loose.loose_bytes = record.end - loose.position;
      }
      const bool is_chunk = record.kind == Record::Kind::kChunk;
      if (loose.loose_bytes > (is_chunk ? 0 : kLooseRunBytes)) {
        add_to_index(std::exchange(loose, {}));
      }
      if (is_chunk) {
        last_chunk_position_ = position;
        if (record.end >= file_.size() && find_chunk(position + 1)) break;  // It is not the last.
        ChunkEntry chunk;
        chunk.position = position;
        add_to_index(std::move(chunk));
      }
      ended = record.kind == Record::Kind::kEndOfData;
      position = record.end;
    }
  } catch (const Malformed& cause) {
    contents_.damage = cause.what();
  }
  if (loose.loose_bytes > 0) add_to_index(std::move(loose));
  return ended && position <= file_.size();
}

std::optional<std::uint64_t> ChunkStore::find_chunk(std::uint64_t position) {
  constexpr std::uint64_t kPieceBytes = 1U << 14U;
  for (; position < file_.size(); position += kPieceBytes) {
    const Bytes piece = file_.view_up_to(position, kPieceBytes + kChunkHeadBytes);
    for (std::size_t i = 0; i < std::min(kPieceBytes, piece.size()); ++i) {
      if (format_->starts_a_chunk(piece.substr(i, kChunkHeadBytes))) return position + i;
    }
  }
  return std::nullopt;
}

void ChunkStore::add_to_index(ChunkEntry entry) {
  const OpenChunk chunk = open(entry);
  if (chunk.is_too_large) contents_.damage = "a chunk or a message passes the limit of 1 GiB";
  std::set<std::uint32_t> present;
  for (const Record& message : chunk.messages) {
    if (const auto channel = channels_.find(message.channel); channel != channels_.end()) {
      ++channel->second.messages;
      present.insert(message.channel);
    }
  }
  entry.channels.assign(present.begin(), present.end());
  if (!chunk.messages.empty()) {
    entry.first_arrival_ns = chunk.messages.front().arrival_ns;
    entry.last_arrival_ns = chunk.messages.back().arrival_ns;
  }
  chunks_.push_back(std::move(entry));
}

OpenChunk ChunkStore::open(const ChunkEntry& entry) {
  OpenChunk chunk;
  bool reaches_cut = false;
  try {
    Record record{.data_offset = entry.position, .data_size = entry.loose_bytes};
    if (entry.loose_bytes == 0) {
      record = format_->record_at(file_, entry.position, channels_);
      if (record.kind != Record::Kind::kChunk) throw Malformed("the index points at no chunk");
    }
    const std::uint64_t end = std::min(record.data_offset + record.data_size, file_.size());
    reaches_cut = end == file_.size();
    const auto list = [&](ByteSource& source, std::uint64_t from, std::uint64_t to) {
      list_messages(source, from, to, chunk.messages);
      if (record.checksum != 0 && !reaches_cut &&
          checksum_of(source, from, to) != record.checksum) {
        chunk.messages.clear();
        throw Malformed("a chunk does not match its checksum");
      }
    };
    if (record.compression == Compression::kNone) {
      list(file_, record.data_offset, end);
    } else {
      auto [bytes, whole] = unpack(record.compression, file_, record.data_offset,
                                   end - record.data_offset, record.unpacked_size);
      // What comes out of a damaged stream cannot be trusted, while that of a cut one can.
      if (!whole && !reaches_cut) throw Malformed("a chunk does not unpack");
      chunk.unpacked = std::make_unique<MemoryBytes>(std::move(bytes));
      list(*chunk.unpacked, 0, chunk.unpacked->size());
    }
  } catch (const TooLarge&) {
    chunk.is_too_large = true;
  } catch (const Malformed&) {
    chunk.damaged = !reaches_cut;  // The cut has its own warning.
  }
  std::ranges::stable_sort(chunk.messages, {}, &Record::arrival_ns);
  return chunk;
}

void ChunkStore::list_messages(ByteSource& source, std::uint64_t position, std::uint64_t end,
                               std::vector<Record>& messages) {
  while (position < end) {
    const Record record = format_->record_at(source, position, channels_);
    if (record.end > end) throw Malformed("a record runs past the end of its chunk");
    if (record.kind == Record::Kind::kChunk) throw Malformed("a chunk lies within a chunk");
    if (record.kind == Record::Kind::kMessage) {
      if (record.data_size > kMaxBlockBytes) throw TooLarge();
      messages.push_back(record);
    }
    position = record.end;
  }
}

Bytes ChunkStore::payload(const OpenChunk& chunk, const Record& message) {
  if (chunk.unpacked) return chunk.unpacked->view(message.data_offset, message.data_size);
  return file_.view(message.data_offset, message.data_size);
}

}  // namespace lissom
