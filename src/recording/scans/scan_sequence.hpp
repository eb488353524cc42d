#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "recording/points/sweep_timing.hpp"
#include "recording/scans/scan_loader.hpp"
#include "recording/scans/scan_set.hpp"
#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// Reads the files of a scan set as sweeps, one at a time.
class ScanSequence {
 public:
  /// Probes the first few scans, and adds what it finds. Throws Error if none can be read.
  ScanSequence(const ScanSet& set, const Settings::Lidar& settings, std::vector<Finding>& findings,
               Warnings& warnings);

  std::optional<CountedSweep> next(std::int64_t skip_before_ns, Warnings& warnings);
  [[nodiscard]] double progress() const;
  [[nodiscard]] const SweepTiming& timing() const { return timing_; }

  /// Whether the times are the sensor's own, so that an IMU's can be compared with them.
  [[nodiscard]] bool has_true_times() const { return has_true_times_; }

 private:
  SweepTiming probe(const Settings::Lidar& settings);
  [[nodiscard]] std::int64_t stamp_ns(std::size_t index) const;
  PointTable load(std::size_t index);
  std::optional<std::int64_t> time_of_points_ns(std::size_t index);
  /// Reads all that are left, so it is done only where their names show themselves out of order.
  void order_rest_by_points();
  void check_sample_of_order();
  bool follows_on(std::int64_t stamp_ns);
  void apply_kitti_rules(CountedSweep& sweep, std::size_t index) const;

  const ScanSet& set_;
  bool deskewed_;
  bool has_true_times_ = false;
  bool corrects_elevation_ = false;
  ScanLoader loader_;
  SweepTiming timing_;
  SweepDecoder decoder_;
  std::vector<std::size_t> order_;  // Of the files.
  std::size_t next_ = 0;            // In that order.
  bool is_order_known_ = true;      // Otherwise it is that of the names, and the points may differ.
  std::optional<std::int64_t> latest_ns_;
  std::int64_t least_step_ns_ = kMaxStampNs;
  std::string first_damage_;
};

}  // namespace lissom
