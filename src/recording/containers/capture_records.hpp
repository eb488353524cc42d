#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "recording/io/byte_source.hpp"

namespace lissom {

struct CapturedFrame {
  std::int64_t arrival_ns = 0;
  std::uint32_t link_type = 0;
  Bytes bytes;  ///< Valid until the next frame.
};

/// Walks through the records of a pcap or pcapng file (IETF drafts opsawg-pcap and opsawg-pcapng),
/// and finds its way again after damage.
class CaptureRecords {
 public:
  explicit CaptureRecords(ByteSource& file);

  /// No more than the first `most_bytes` of the frame are read.
  std::optional<CapturedFrame> next(std::uint64_t most_bytes);

  [[nodiscard]] bool is_cut_off() const { return is_cut_off_; }
  [[nodiscard]] std::int64_t damaged_stretches() const { return damaged_stretches_; }

 private:
  struct Interface {
    std::uint32_t link_type = 0;
    long double tick_s = 1e-6L;
  };

  template <typename Number>
  Number number_at(std::uint64_t offset);
  /// 0 if no whole record starts there.
  std::uint64_t record_bytes(std::uint64_t offset);
  void pass_damage();
  void add_interface(Bytes block);
  std::optional<CapturedFrame> take_block(std::uint64_t offset, std::uint64_t size,
                                          std::uint64_t most_bytes);

  ByteSource& file_;
  bool is_ng_ = false;
  bool big_endian_ = false;
  std::vector<Interface> interfaces_;
  std::uint64_t position_ = 0;
  bool is_cut_off_ = false;
  std::int64_t damaged_stretches_ = 0;
};

}  // namespace lissom
