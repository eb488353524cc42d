#include "recording/drivers/packet_probe.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "common/text_encoding.hpp"
#include "recording/bags/topic_choice.hpp"
#include "recording/drivers/spinning_model.hpp"
#include "recording/io/byte_source.hpp"
#include "recording/messages/message_reader.hpp"
#include "recording/messages/packet_messages.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

/// A RoboSense tells its angles once a second.
constexpr std::int64_t kPacketProbeNs = 3 * kSecondNs;
constexpr std::int64_t kMostProbedMessages = 200'000;
/// An HDL-64E takes 4160 packets to spell out its calibration.
constexpr std::size_t kProbedBytesOfATopic = 6'000'000;
constexpr std::size_t kProbedBytesInAll = 60'000'000;
constexpr std::uint64_t kMostCalibrationBytes = 1U << 20U;

CalibrationText calibration_in(const Path& file, bool is_named) {
  InputFile input(file);
  const auto text = decode_text(std::string(input.view_up_to(0, kMostCalibrationBytes)));
  return {file.string(), text.value_or(""), is_named};
}

/// Ouster's tools save the metadata under the capture's name, or under the start of it.
std::vector<CalibrationText> calibrations_beside(const Path& file) {
  constexpr std::size_t kMostFiles = 8;
  std::vector<Path> files;
  try {
    files = files_in(parent_of(file), {".json"});
  } catch (const Error&) {  // A folder may hide what else it holds.
    return {};
  }
  const auto likeness = [name = file.stem().string()](const Path& other) {
    const std::string stem = other.stem().string();
    return std::pair(std::ranges::mismatch(name, stem).in1 - name.begin(), -std::ssize(stem));
  };
  std::ranges::stable_sort(files, std::greater(), likeness);
  std::vector<CalibrationText> texts;
  for (const Path& other : files) {
    if (texts.size() == kMostFiles) break;
    try {
      texts.push_back(calibration_in(other, false));
    } catch (const Error&) {  // Nobody has asked for it.
    }
  }
  return texts;
}

/// Ouster's driver publishes a String, and Hesai's the bytes of a file.
std::vector<CalibrationText> calibrations_in(Container& bag) {
  std::vector<CalibrationText> texts;
  for (const Topic& topic : bag.contents().topics) {
    const bool is_text = topic.type == "std_msgs/String" && topic.name.ends_with("metadata");
    const bool is_file =
        topic.type == "std_msgs/UInt8MultiArray" && topic.name.ends_with("corrections");
    if (!is_text && !is_file) continue;
    Warnings told_later;
    bag.start({topic.name});
    try {
      const auto message = bag.next(told_later);
      if (!message) continue;
      MessageReader reader(*message);
      for (auto left = is_file ? reader.count_of_structs() : 0; left > 0; --left) {
        reader.text();
        reader.array(2, sizeof(std::uint32_t));
      }
      if (is_file) reader.read<std::uint32_t>();
      texts.push_back({topic.name, std::string(reader.text())});
    } catch (const Malformed&) {  // The scanner is then without its calibration, which is told.
    }
  }
  return texts;
}

class PacketCollector {
 public:
  void add(const Message& message) {
    const auto [entry, is_new] = places_.try_emplace(message.topic->name, probes.size());
    if (is_new) probes.emplace_back().topic = message.topic;
    PacketProbe& probe = probes[entry->second];
    const std::size_t status = message.payload.find(kRoboSenseStatusMagic);
    if (status != Bytes::npos) {
      statuses.try_emplace(message.topic->name, message.payload.substr(status, kRoboSenseBytes));
    }
    std::size_t& bytes = bytes_[message.topic->name];
    if (bytes > kProbedBytesOfATopic || all_bytes_ > kProbedBytesInAll) return;
    bytes += message.payload.size();
    all_bytes_ += message.payload.size();
    if (probe.messages++ == 0) probe.first_arrival_ns = message.arrival_ns;
    probe.span_ns =
        std::clamp<std::int64_t>(message.arrival_ns - probe.first_arrival_ns, 0, kPacketProbeNs);
    try {
      decode_packets(message, packets_);
      for (const Packet& packet : packets_) probe.packets.emplace_back(packet.bytes);
    } catch (const Malformed& cause) {
      probe.damage = cause.what();
    }
  }

  std::vector<PacketProbe> probes;
  std::map<std::string, std::string> statuses;  // By topic.

 private:
  std::map<std::string, std::size_t> places_;
  std::map<std::string, std::size_t> bytes_;
  std::size_t all_bytes_ = 0;
  std::vector<Packet> packets_;
};

/// Reads until the busiest topic has been seen for long enough.
PacketCollector collect_packets(Container& bag, const std::vector<const Topic*>& topics) {
  TopicNames names;
  for (const Topic* topic : topics) names.insert(topic->name);
  const std::string& busiest = std::ranges::max(topics, {}, &Topic::messages)->name;
  PacketCollector collector;
  Warnings told_later;
  std::optional<std::int64_t> start_ns;
  bag.start(names);
  for (std::int64_t count = 0; count < kMostProbedMessages; ++count) {
    const auto message = bag.next(told_later);
    if (!message) break;
    if (!start_ns && message->topic->name == busiest) start_ns = message->arrival_ns;
    if (start_ns && message->topic->name == busiest &&
        message->arrival_ns - *start_ns > kPacketProbeNs) {
      break;
    }
    // The pieces of a split recording each have their own topics.
    Message lasting = *message;
    lasting.topic = *std::ranges::find(topics, message->topic->name, &Topic::name);
    collector.add(lasting);
  }
  return collector;
}

}  // namespace

std::int64_t PacketProbe::in_all(double count) const {
  return std::llround(count * static_cast<double>(topic->messages) / static_cast<double>(messages));
}

std::vector<PacketProbe> probe_packets(Container& bag, const std::vector<Path>& files,
                                       const Path& calibration) {
  const std::vector<const Topic*> topics = packet_topics(bag.contents().topics);
  if (topics.empty()) return {};
  PacketCollector collector = collect_packets(bag, topics);
  const std::vector<CalibrationText> recorded = calibrations_in(bag);
  const std::vector<CalibrationText> others = calibration.empty()
                                                  ? calibrations_beside(files.front())
                                                  : std::vector{calibration_in(calibration, true)};
  std::erase_if(collector.probes, [](const PacketProbe& probe) { return probe.messages == 0; });
  for (PacketProbe& probe : collector.probes) {
    const auto nearness = [&](const std::string& name) {
      return name == probe.topic->name ? name.size() : shared_namespace(name, probe.topic->name);
    };
    probe.status_packets.assign(collector.statuses.begin(), collector.statuses.end());
    std::ranges::stable_sort(probe.status_packets, std::greater(),
                             [&](const auto& status) { return nearness(status.first); });
    if (calibration.empty()) probe.calibrations = recorded;
    std::ranges::stable_sort(probe.calibrations, std::greater(),
                             [&](const CalibrationText& text) { return nearness(text.origin); });
    probe.calibrations.insert(probe.calibrations.end(), others.begin(), others.end());
  }
  return std::move(collector.probes);
}

}  // namespace lissom
