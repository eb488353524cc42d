#include "recording/scans/scan_source.hpp"

#include <fmt/core.h>

#include <span>
#include <utility>

#include "recording/scans/kitti_cameras.hpp"
#include "recording/scans/scan_sequence.hpp"
#include "recording/scans/scan_times.hpp"
#include "recording/stream/imu_probe.hpp"
#include "recording/stream/imu_units.hpp"

namespace lissom {
namespace {

/// An image comes before the sweep during which it was taken.
constexpr std::int64_t kImageLeadNs = kSecondNs / 8;

class ScanSource final : public Source {
 public:
  ScanSource(ScanSet set, const Settings& settings, Warnings& warnings)
      : set_(std::move(set)), scans_(set_, settings.lidar, overview_.findings, warnings) {
    overview_.format = set_.format;
    overview_.images = count_kitti_images(set_.camera_folder);
    overview_.frames = kitti_frames(set_);
    sweep_ = scans_.next(-kMaxStampNs, warnings);
    if (settings.imu.enabled && set_.open_imu && sweep_) start_imu(sweep_->stamp_ns, warnings);
    if (settings.imu.enabled && !set_.imu_obstacle.empty()) {
      warnings.add(Fault::kImuUnused, "The IMU is not used: " + set_.imu_obstacle);
    }
    if (settings.gnss.enabled && settings.gnss.log.empty() && set_.read_fixes) start_gnss(warnings);
    images_.emplace(set_, settings, overview_.findings, warnings);
  }

  [[nodiscard]] const Overview& overview() const override { return overview_; }
  [[nodiscard]] double progress() const override { return scans_.progress(); }
  std::vector<Fix> take_fixes() override { return std::exchange(fixes_, {}); }

  std::optional<Reading> next(std::int64_t skip_before_ns, Warnings& warnings) override {
    if (!sweep_) sweep_ = scans_.next(skip_before_ns, warnings);
    if (sweep_) {
      auto image = images_->next(skip_before_ns, sweep_->stamp_ns + kImageLeadNs, warnings);
      if (image) return std::move(*image);
    }
    // A sample with a wild stamp must not hold back those after it, so two are looked at.
    while (samples_.size() < 2 && read_imu_) {
      const auto raw = read_imu_(warnings);
      if (!raw) {
        read_imu_ = nullptr;
      } else if (const auto sample = conversion_.apply(*raw, warnings)) {
        samples_.push_back(*sample);
      }
    }
    if (!samples_.empty() && (!sweep_ || std::min(samples_.front().stamp_ns,
                                                  samples_.back().stamp_ns) <= sweep_->stamp_ns)) {
      ImuSample sample = samples_.front();
      samples_.erase(samples_.begin());
      return sample;
    }
    return std::exchange(sweep_, std::nullopt);
  }

 private:
  /// Scans that could be mapped without them still are.
  void start_gnss(Warnings& warnings) {
    try {
      fixes_ = set_.read_fixes(warnings);
      // KITTI's are of its IMU.
      if (!fixes_.empty() && set_.read_extrinsics)
        overview_.rig.antenna_in_lidar = set_.read_extrinsics().inverse().translation;
    } catch (const Error& error) {
      warnings.add(Fault::kDamagedInput, fmt::format("GNSS is not used: {}", error.what()));
      fixes_.clear();
    }
    overview_.rig.has_gnss = !fixes_.empty();
    if (!fixes_.empty()) overview_.findings.push_back({"GNSS", set_.fixes_origin});
  }

  void start_imu(std::int64_t first_sweep_ns, Warnings& warnings) {
    if (!scans_.has_true_times()) {
      warnings.add(Fault::kImuUnused,
                   "The IMU is not used: without a times.txt, its times fit none of the scans");
      return;
    }
    // The look-ahead starts at the first scan, which also shows that the two overlap.
    ImuProbe probe;
    Warnings of_probe;
    constexpr std::ptrdiff_t kEarlyScans = 3;  // The very first stamp may be wild.
    for (const std::int64_t stamp_ns :
         std::span(set_.stamps_ns).first(std::min(kEarlyScans, std::ssize(set_.stamps_ns)))) {
      if (stamp_ns != kNoStampNs) first_sweep_ns = std::min(first_sweep_ns, stamp_ns);
    }
    const ImuReader read = set_.open_imu();
    const std::int64_t last_sweep_ns = set_.stamps_ns.empty() ? first_sweep_ns + ImuProbe::kLengthNs
                                                              : std::ranges::max(set_.stamps_ns);
    while (const auto sample = read(of_probe)) {
      if (sample->stamp_ns < first_sweep_ns - kSecondNs ||
          sample->stamp_ns > last_sweep_ns + kSecondNs) {
        continue;
      }
      if (!probe.add(*sample, sample->stamp_ns)) break;
    }
    std::vector<ImuSample> first = probe.samples();
    if (first.empty()) {
      warnings.add(of_probe);
      warnings.add(Fault::kImuUnused, fmt::format("The IMU is not used: {} has no sample within "
                                                  "the scans' times. Put both on one clock",
                                                  set_.imu_origin));
      return;
    }
    const auto conversion = find_imu_units(std::move(first), warnings);
    if (!conversion) return;
    conversion_ = *conversion;
    read_imu_ = set_.open_imu();
    overview_.rig = {true, {}, false, scans_.timing().sweep_doubt_s()};
    if (set_.read_extrinsics) overview_.rig.imu_from_lidar = set_.read_extrinsics();
    overview_.extrinsics_origin = "KITTI's calibration";
    overview_.findings.push_back(
        {"IMU", fmt::format("{}, in {}", set_.imu_origin, conversion_.explanation)});
  }

  ScanSet set_;
  Overview overview_;
  ScanSequence scans_;
  std::optional<KittiImages> images_;
  ImuReader read_imu_;
  ImuConversion conversion_;
  std::optional<CountedSweep> sweep_;
  std::vector<ImuSample> samples_;
  std::vector<Fix> fixes_;
};

}  // namespace

std::unique_ptr<Source> open_scans(ScanSet set, const Settings& settings, Warnings& warnings) {
  return std::make_unique<ScanSource>(std::move(set), settings, warnings);
}

}  // namespace lissom
