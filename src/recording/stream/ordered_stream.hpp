#pragma once

#include <cstdint>
#include <optional>

#include "recording/stream/reorder_buffer.hpp"
#include "recording/stream/source.hpp"

namespace lissom {

/// Merges a source's sweeps and IMU samples by stamp, holding only a bounded stretch of them.
/// Images pass straight through, and so come early. Of a live source, nothing waits for what may
/// still be on its way: each sensor's readings are in order, but one sensor may run ahead.
class OrderedStream {
 public:
  explicit OrderedStream(Source& source) : source_(source) {}

  std::optional<Reading> next(std::int64_t skip_before_ns, Warnings& warnings);

 private:
  [[nodiscard]] bool can_deliver() const;
  [[nodiscard]] bool is_sample_next() const;

  Source& source_;
  ReorderBuffer<CountedSweep> sweeps_{"sweeps"};
  ReorderBuffer<ImuSample> samples_{"IMU samples"};
  std::int64_t delivered_ns_ = -kMaxStampNs;
  bool gave_a_sweep_ = false;
  bool ended_ = false;
};

}  // namespace lissom
