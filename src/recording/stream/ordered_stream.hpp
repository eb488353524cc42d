#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "recording/stream/reorder_buffer.hpp"
#include "recording/stream/source.hpp"

namespace lissom {

/// Merges a source's sweeps and IMU samples by stamp, holding only a bounded stretch of them.
/// Images pass straight through, and so come early. Of a live source, nothing waits for what may
/// still be on its way: each sensor's readings are in order, but one sensor may run ahead.
class OrderedStream {
 public:
  explicit OrderedStream(Source& source);

  std::optional<Reading> next(std::int64_t skip_before_ns, Warnings& warnings);

 private:
  using Sweeps = ReorderBuffer<CountedSweep>;

  /// Of the LiDAR whose turn it is. They are empty only if all are.
  Sweeps& next_sweeps();
  [[nodiscard]] bool has_waited(const Sweeps& sweeps, std::int64_t wait_ns) const;
  [[nodiscard]] bool can_deliver(const Sweeps& sweeps) const;
  [[nodiscard]] bool is_sample_next(const Sweeps& sweeps) const;

  Source& source_;
  std::vector<Sweeps> lidars_;
  ReorderBuffer<ImuSample> samples_{"IMU samples"};
  std::int64_t delivered_ns_ = -kMaxStampNs;
  bool gave_a_sweep_ = false;
  bool ended_ = false;
};

}  // namespace lissom
