#pragma once

#include <cstdint>
#include <optional>

#include "recording/stream/lapses.hpp"
#include "recording/stream/ordered_stream.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// The stretch of a source that the settings select, in order and counted.
class Selection {
 public:
  Selection(Source& source, const Settings& settings);

  /// Sweeps without a return are counted and passed over.
  std::optional<Reading> next(Warnings& warnings);
  std::vector<Fix> take_fixes();
  std::vector<WheelOdometry> take_wheels();

  [[nodiscard]] double progress() const;
  [[nodiscard]] InputTotals totals() const;
  /// Those of the warnings, judged against how much was read.
  [[nodiscard]] std::vector<ResultFinding> findings(const Warnings& warnings) const;
  [[nodiscard]] const Lapses& lapses() const { return lapses_; }

 private:
  bool admit(const CountedSweep& sweep, Warnings& warnings);
  bool admit(const ImuSample& sample, Warnings& warnings);

  Source& source_;
  OrderedStream stream_;
  Settings::Input stretch_;
  /// The stretch counts from the first sweep, so these are known only once that has come.
  bool anchored_ = false;
  std::int64_t from_ns_ = -kMaxStampNs;
  std::int64_t to_ns_ = kMaxStampNs;
  bool ended_ = false;

  InputTotals totals_;
  Lapses lapses_;
  std::int64_t first_sweep_ns_ = 0;
  std::int64_t last_sweep_ns_ = 0;
  double last_duration_s_ = 0;
  double progress_at_start_ = 0;
};

}  // namespace lissom
