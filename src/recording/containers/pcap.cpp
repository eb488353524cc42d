#include "recording/containers/pcap.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <array>
#include <map>

#include "recording/containers/capture_records.hpp"
#include "recording/containers/datagrams.hpp"

namespace lissom {
namespace {

/// A sender's address, and the port that it sends to.
using Flow = std::pair<std::string, std::uint16_t>;

Flow flow_of(Bytes sender, Bytes datagram) {
  return {std::string(sender), load<std::uint16_t>(&datagram[2], true)};
}

Topic topic_of(const Flow& flow) {
  std::array<char, INET6_ADDRSTRLEN> address{};
  inet_ntop(flow.first.size() == 4 ? AF_INET : AF_INET6, flow.first.data(), address.data(),
            address.size());
  return make_topic(fmt::format("{}/{}", address.data(), flow.second), kDatagramType,
                    Encoding::kBare);
}

class CaptureFile final : public Container {
 public:
  explicit CaptureFile(const std::filesystem::path& path) : file_(path) {
    constexpr std::uint64_t kHeadersBytes = 128;
    constexpr std::size_t kMostFlows = 10'000;
    CaptureRecords records(file_);
    while (const auto frame = records.next(kHeadersBytes)) {
      if (!is_known_link(frame->link_type)) {
        contents_.damage = fmt::format("its link type, {}, is not known", frame->link_type);
      }
      const auto udp = udp_in(frame->link_type, frame->bytes);
      if (!udp || udp->offset > 0 || udp->bytes.size() < kUdpHeaderBytes) continue;
      if (topics_.empty()) contents_.first_arrival_ns = frame->arrival_ns;
      contents_.last_arrival_ns = std::max(contents_.first_arrival_ns, frame->arrival_ns);
      const Flow flow = flow_of(udp->sender, udp->bytes);
      if (!topics_.contains(flow) && topics_.size() < kMostFlows) topics_[flow] = topic_of(flow);
      if (const auto topic = topics_.find(flow); topic != topics_.end()) ++topic->second.messages;
    }
    contents_.format = "pcap";
    contents_.cut_off = records.is_cut_off();
    contents_.damaged_stretches = records.damaged_stretches();
    for (const auto& [flow, topic] : topics_) contents_.topics.push_back(topic);
  }

  [[nodiscard]] const Contents& contents() const override { return contents_; }

  void start(const TopicNames& topics) override {
    wanted_ = topics;
    records_.emplace(file_);
    reassembly_ = {};
  }

  std::optional<Message> next(Warnings& /*warnings*/) override {
    while (const auto frame = records_->next(kMaxBlockBytes)) {
      const auto udp = udp_in(frame->link_type, frame->bytes);
      const auto datagram = udp ? reassembly_.add(*udp) : std::nullopt;
      if (!datagram || datagram->size() < kUdpHeaderBytes) continue;
      const auto topic = topics_.find(flow_of(udp->sender, *datagram));
      if (topic == topics_.end() || !wanted_.contains(topic->second.name)) continue;
      const std::size_t stated = load<std::uint16_t>(&(*datagram)[4], true);
      return Message{&topic->second, frame->arrival_ns,
                     datagram->substr(kUdpHeaderBytes, stated - kUdpHeaderBytes)};
    }
    return std::nullopt;
  }

 private:
  InputFile file_;
  std::map<Flow, Topic> topics_;
  Contents contents_;
  TopicNames wanted_;
  std::optional<CaptureRecords> records_;
  Reassembly reassembly_;
};

}  // namespace

bool starts_a_capture(Bytes start) {
  constexpr std::array<Bytes, 5> kMagics{"\xD4\xC3\xB2\xA1", "\xA1\xB2\xC3\xD4", "\x4D\x3C\xB2\xA1",
                                         "\xA1\xB2\x3C\x4D", "\x0A\x0D\x0D\x0A"};
  return std::ranges::count(kMagics, start.substr(0, 4)) > 0;
}

std::unique_ptr<Container> open_capture(const std::filesystem::path& path) {
  return std::make_unique<CaptureFile>(path);
}

}  // namespace lissom
