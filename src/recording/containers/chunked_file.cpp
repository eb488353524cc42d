#include "recording/containers/chunked_file.hpp"

#include <algorithm>
#include <utility>

#include "recording/containers/chunk_store.hpp"

namespace lissom {
namespace {

/// A file written topic by topic needs one open chunk for each. Where far more overlap, the
/// messages are left a little out of order rather than held in memory.
constexpr std::size_t kMaxOpenChunks = 16;

class ChunkedFile final : public Container {
 public:
  ChunkedFile(const std::filesystem::path& path, std::unique_ptr<RecordFormat> format)
      : store_(path, std::move(format)) {}

  [[nodiscard]] const Contents& contents() const override { return store_.contents(); }

  void start(const TopicNames& topics) override {
    wanted_.clear();
    for (const auto& [id, topic] : store_.channels()) {
      if (topics.contains(topic.name)) wanted_[id] = &topic;
    }
    open_.clear();
    next_chunk_ = 0;
  }

  std::optional<Message> next(Warnings& warnings) override {
    std::erase_if(open_, [](const OpenChunk& chunk) { return chunk.messages.empty(); });
    while (next_chunk_is_due()) open(store_.chunks()[next_chunk_++], warnings);
    if (open_.empty()) return std::nullopt;

    OpenChunk& chunk = earliest();
    const Record record = chunk.messages.back();
    chunk.messages.pop_back();
    return Message{wanted_.at(record.channel), record.arrival_ns, store_.payload(chunk, record)};
  }

 private:
  static std::int64_t next_arrival_ns(const OpenChunk& chunk) {
    return chunk.messages.back().arrival_ns;
  }

  OpenChunk& earliest() { return *std::ranges::min_element(open_, {}, next_arrival_ns); }

  bool next_chunk_is_due() {
    if (next_chunk_ == store_.chunks().size() || open_.size() == kMaxOpenChunks) return false;
    return open_.empty() ||
           store_.chunks()[next_chunk_].first_arrival_ns < next_arrival_ns(earliest());
  }

  void open(const ChunkEntry& entry, Warnings& warnings) {
    const auto is_wanted = [&](std::uint32_t channel) { return wanted_.contains(channel); };
    if (!entry.channels.empty() && std::ranges::none_of(entry.channels, is_wanted)) return;
    OpenChunk chunk = store_.open(entry);
    if (chunk.damaged)
      warnings.count(Fault::kDamagedInput, "Skipped damaged chunks of the recording");
    if (chunk.is_too_large)
      warnings.count(Fault::kDamagedInput, "Skipped chunks that pass the limit of 1 GiB");
    std::erase_if(chunk.messages, [&](const Record& record) { return !is_wanted(record.channel); });
    std::ranges::reverse(chunk.messages);
    if (!chunk.messages.empty()) open_.push_back(std::move(chunk));
  }

  ChunkStore store_;
  std::map<std::uint32_t, const Topic*> wanted_;
  std::vector<OpenChunk> open_;  // Each with its next message at the back.
  std::size_t next_chunk_ = 0;
};

}  // namespace

std::unique_ptr<Container> open_chunked_file(const std::filesystem::path& path,
                                             std::unique_ptr<RecordFormat> format) {
  return std::make_unique<ChunkedFile>(path, std::move(format));
}

}  // namespace lissom
