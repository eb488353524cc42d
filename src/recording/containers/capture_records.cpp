#include "recording/containers/capture_records.hpp"

#include <cmath>

#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr std::uint64_t kPcapHeaderBytes = 24;
constexpr std::uint64_t kPcapRecordHeaderBytes = 16;
constexpr std::uint32_t kMicrosecondMagic = 0xA1B2C3D4;
constexpr std::uint32_t kMostFrameBytes = 1U << 20U;
constexpr std::uint32_t kLeastFrameBytes = 14;

constexpr std::uint32_t kSectionBlock = 0x0A0D0D0A;
constexpr std::uint32_t kInterfaceBlock = 1;
constexpr std::uint32_t kPacketBlock = 6;
constexpr std::uint64_t kLeastBlockBytes = 12;
constexpr std::uint64_t kPacketBlockHeaderBytes = 28;

}  // namespace

template <typename Number>
Number CaptureRecords::number_at(std::uint64_t offset) {
  return load<Number>(file_.view(offset, sizeof(Number)).data(), big_endian_);
}

CaptureRecords::CaptureRecords(ByteSource& file)
    : file_(file), is_ng_(load<std::uint32_t>(file.view(0, 4).data()) == kSectionBlock) {
  big_endian_ = is_ng_ ? file.view(8, 1) == "\x1A" : file.view(0, 1) == "\xA1";
  if (is_ng_) return;
  // The upper half of the link type tells of checksums.
  interfaces_.push_back({number_at<std::uint32_t>(20) & 0xFFFFU,
                         number_at<std::uint32_t>(0) == kMicrosecondMagic ? 1e-6L : 1e-9L});
  position_ = kPcapHeaderBytes;
}

std::uint64_t CaptureRecords::record_bytes(std::uint64_t offset) {
  const std::uint64_t left = file_.size() - offset;
  if (left < (is_ng_ ? kLeastBlockBytes : kPcapRecordHeaderBytes)) return 0;
  if (is_ng_) {
    const auto size = number_at<std::uint32_t>(offset + 4);
    const bool fits = size >= kLeastBlockBytes && size % 4 == 0 &&
                      size <= std::min<std::uint64_t>(left, kMostFrameBytes);
    return fits && number_at<std::uint32_t>(offset + size - 4) == size ? size : 0;
  }
  const bool has_a_time = number_at<std::uint32_t>(offset + 4) * interfaces_.front().tick_s < 2;
  const auto kept = number_at<std::uint32_t>(offset + 8);
  const auto sent = number_at<std::uint32_t>(offset + 12);
  const bool fits = kept >= kLeastFrameBytes && kept <= sent && sent < kMostFrameBytes &&
                    kept <= left - kPcapRecordHeaderBytes;
  return has_a_time && fits ? kPcapRecordHeaderBytes + kept : 0;
}

/// Payloads may pass for one record, but hardly for three in a row.
void CaptureRecords::pass_damage() {
  constexpr int kRecordsInARow = 3;
  for (++position_; position_ < file_.size(); ++position_) {
    std::uint64_t offset = position_;
    int records = 0;
    for (; records < kRecordsInARow; ++records) {
      const std::uint64_t size = record_bytes(offset);
      if (size == 0) break;
      offset += size;
    }
    if (records == kRecordsInARow || offset == file_.size()) {
      ++damaged_stretches_;
      return;
    }
  }
  is_cut_off_ = true;
}

void CaptureRecords::add_interface(Bytes block) {
  constexpr std::size_t kOptionsAt = 16;
  constexpr std::uint16_t kResolutionOption = 9;
  constexpr std::size_t kMostInterfaces = 1000;
  if (interfaces_.size() == kMostInterfaces) return;
  Interface link{load<std::uint16_t>(&block[8], big_endian_)};
  for (std::size_t at = kOptionsAt; at + 8 <= block.size();) {
    if (load<std::uint16_t>(&block[at], big_endian_) == kResolutionOption) {
      const auto power = load<std::uint8_t>(&block[at + 4]);
      link.tick_s = std::pow(power < 0x80 ? 0.1L : 0.5L, power % 0x80);
    }
    at += 4 + (load<std::uint16_t>(&block[at + 2], big_endian_) + 3U) / 4 * 4;
  }
  interfaces_.push_back(link);
}

std::optional<CapturedFrame> CaptureRecords::take_block(std::uint64_t offset, std::uint64_t size,
                                                        std::uint64_t most_bytes) {
  const auto kind = number_at<std::uint32_t>(offset);
  if (kind == kSectionBlock) interfaces_.clear();
  if (kind == kInterfaceBlock) add_interface(file_.view(offset, size));
  if (kind != kPacketBlock || size < kPacketBlockHeaderBytes) return std::nullopt;
  const auto link = number_at<std::uint32_t>(offset + 8);
  if (link >= interfaces_.size()) return std::nullopt;
  const std::uint64_t ticks = std::uint64_t{number_at<std::uint32_t>(offset + 12)} << 32U |
                              number_at<std::uint32_t>(offset + 16);
  const std::uint64_t kept = number_at<std::uint32_t>(offset + 20);
  return CapturedFrame{nanoseconds_of(ticks * interfaces_[link].tick_s),
                       interfaces_[link].link_type,
                       file_.view(offset + kPacketBlockHeaderBytes,
                                  std::min({kept, size - kPacketBlockHeaderBytes, most_bytes}))};
}

std::optional<CapturedFrame> CaptureRecords::next(std::uint64_t most_bytes) {
  while (position_ < file_.size()) {
    const std::uint64_t size = record_bytes(position_);
    if (size == 0) {
      pass_damage();
      continue;
    }
    const std::uint64_t offset = std::exchange(position_, position_ + size);
    if (is_ng_) {
      if (const auto frame = take_block(offset, size, most_bytes)) return frame;
      continue;
    }
    const Interface& link = interfaces_.front();
    const std::int64_t arrival_ns =
        number_at<std::uint32_t>(offset) * kSecondNs +
        nanoseconds_of(number_at<std::uint32_t>(offset + 4) * link.tick_s);
    return CapturedFrame{arrival_ns, link.link_type,
                         file_.view(offset + kPcapRecordHeaderBytes,
                                    std::min(size - kPcapRecordHeaderBytes, most_bytes))};
  }
  return std::nullopt;
}

}  // namespace lissom
