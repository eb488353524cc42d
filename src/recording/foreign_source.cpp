#include "recording/foreign_source.hpp"

#include <utility>

#include "recording/points/sweep_timing.hpp"
#include "recording/stream/imu_units.hpp"

namespace lissom {
namespace {

SweepTiming foreign_timing(const Settings::Lidar& settings) {
  SweepTiming timing;
  timing.method = SweepTiming::Method::kField;
  timing.field = "time";
  timing.max_duration_s = 0.3;  // One and a half of the slowest revolutions.
  timing.deskewed = settings.deskewed.value_or(false);
  return timing;
}

class ForeignSource final : public Source {
 public:
  ForeignSource(ForeignRecording recording, const Settings& settings)
      : recording_(std::move(recording)),
        decoder_(foreign_timing(settings.lidar), settings.lidar.min_range_m,
                 settings.lidar.max_range_m) {
    overview_.format = recording_.format;
    if (settings.imu.enabled) overview_.rig = recording_.rig;
    overview_.extrinsics_origin = recording_.extrinsics_origin;
  }

  [[nodiscard]] const Overview& overview() const override { return overview_; }
  [[nodiscard]] double progress() const override { return recording_.progress(); }

  std::optional<Reading> next(std::int64_t skip_before_ns, Warnings& warnings) override {
    while (std::optional<ForeignRecording::Item> item = recording_.next()) {
      if (const auto* sweep = std::get_if<ForeignSweep>(&*item)) {
        if (sweep->stamp_ns < skip_before_ns) continue;
        return decoder_.decode(timed_points(sweep->floats), bounded_stamp(sweep->stamp_ns),
                               warnings);
      }
      if (auto* raw = std::get_if<ImuSample>(&*item)) {
        if (!overview_.rig.has_imu) continue;
        raw->stamp_ns = bounded_stamp(raw->stamp_ns);
        if (const auto sample = checks_.apply(*raw, warnings)) return *sample;
      } else {
        warnings.count(Fault::kDroppedData, std::get<std::string>(*item));
      }
    }
    return std::nullopt;
  }

 private:
  ForeignRecording recording_;
  Overview overview_;
  SweepDecoder decoder_;
  ImuConversion checks_;
};

}  // namespace

std::unique_ptr<Source> open_foreign(ForeignRecording recording, const Settings& settings) {
  return std::make_unique<ForeignSource>(std::move(recording), settings);
}

}  // namespace lissom
