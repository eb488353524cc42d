#include "recording/containers/bag.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "recording/containers/container_file.hpp"
#include "recording/io/compression.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

/// Recorders change files without a pause, so a longer one means that something is missing.
constexpr std::int64_t kMaxPauseBetweenPiecesNs = 2 * kSecondNs;

}  // namespace

Bag::Bag(const std::vector<std::filesystem::path>& files, Warnings& warnings) {
  std::vector<std::string> failures;
  for (const auto& path : files) {
    try {
      add_piece(path, warnings);
    } catch (const Malformed& cause) {  // A recorder that dies just after a split leaves such.
      failures.push_back(fmt::format("{} cannot be read: {}", path.string(), cause.what()));
    }
  }
  if (splits_.empty()) {
    throw Error(failures.front() + ". Check that it is a recording, copied whole.");
  }
  if (!failures.empty()) {
    warnings.count(Fault::kDamagedInput,
                   fmt::format("Skipped files of the recording ({})", failures.front()),
                   std::ssize(failures));
  }
  std::ranges::stable_sort(splits_, {},
                           [](const Split& split) { return split.contents.first_arrival_ns; });
  add_up_contents(warnings);
}

void Bag::add_piece(const std::filesystem::path& path, Warnings& warnings) {
  auto file = open_container_file(path);
  Contents contents = file->contents();
  if (contents.cut_off) {
    warnings.add(Fault::kDamagedInput,
                 fmt::format("{} is cut off or was not closed; it is read as far as it goes",
                             path.filename().string()));
  }
  warnings.count(Fault::kDamagedInput, "Skipped damaged stretches of the recording",
                 contents.damaged_stretches);
  if (contents_.damage.empty()) contents_.damage = contents.damage;
  if (!splits_.empty()) file.reset();
  splits_.push_back({path, std::move(contents), std::move(file), {}});
}

void Bag::add_up_contents(Warnings& warnings) {
  contents_.format = splits_.front().contents.format;
  if (splits_.size() > 1) contents_.format += fmt::format(", in {} files", splits_.size());
  for (const Split& split : splits_) {
    const Contents& part = split.contents;
    if (contents_.last_arrival_ns == 0) {
      contents_.first_arrival_ns = part.first_arrival_ns;
    } else if (part.first_arrival_ns - contents_.last_arrival_ns > kMaxPauseBetweenPiecesNs) {
      warnings.count(Fault::kDamagedInput,
                     "A piece may be missing, or from another recording. Pauses between files");
    }
    contents_.last_arrival_ns = std::max(contents_.last_arrival_ns, part.last_arrival_ns);
    for (const Topic& topic : part.topics) {
      const auto known = std::ranges::find(contents_.topics, topic.name, &Topic::name);
      if (known == contents_.topics.end()) {
        contents_.topics.push_back(topic);
      } else {
        known->messages += topic.messages;
      }
    }
  }
  std::ranges::sort(contents_.topics, {}, &Topic::name);
}

void Bag::start(const TopicNames& topics) {
  wanted_ = topics;
  reading_.clear();
  next_split_ = 0;
  delivered_ = nullptr;
}

std::optional<Message> Bag::next(Warnings& warnings) {
  if (delivered_ != nullptr) advance(*delivered_, warnings);
  for (; next_split_ < splits_.size(); ++next_split_) {
    Split& split = splits_[next_split_];
    const Split* current = earliest();
    if (current != nullptr && current->head.arrival_ns <= split.contents.first_arrival_ns) break;
    const auto is_wanted = [&](const Topic& topic) {
      return topic.messages > 0 && wanted_.contains(topic.name);
    };
    if (std::ranges::none_of(split.contents.topics, is_wanted)) continue;
    if (!split.file) split.file = open_container_file(split.path);
    split.file->start(wanted_);
    reading_.push_back(&split);
    advance(split, warnings);
  }
  delivered_ = earliest();
  if (delivered_ == nullptr) return std::nullopt;
  Message message = delivered_->head;
  unpack_payload(message);
  return message;
}

void Bag::advance(Split& split, Warnings& warnings) {
  if (const auto message = split.file->next(warnings)) {
    split.head = *message;
    return;
  }
  std::erase(reading_, &split);
  if (&split != &splits_.front()) split.file.reset();  // Every look-ahead returns to the first.
}

Bag::Split* Bag::earliest() {
  if (reading_.empty()) return nullptr;
  return std::ranges::min(reading_, {}, [](const Split* split) { return split->head.arrival_ns; });
}

/// No CDR message starts as a compressed frame does, so metadata.yaml need not be asked.
void Bag::unpack_payload(Message& message) {
  const Compression compression = compression_of(message.payload);
  if (message.topic->encoding != Encoding::kCdr || compression == Compression::kNone) return;
  MemoryBytes packed{std::string(std::exchange(message.payload, {}))};
  try {
    Unpacked result = unpack(compression, packed, 0, packed.size(), 0);
    if (!result.whole) throw Malformed("it does not unpack");
    payload_ = std::move(result.bytes);
    message.payload = payload_;
  } catch (const Malformed& cause) {
    message.fault = cause.what();
  }
}

}  // namespace lissom
