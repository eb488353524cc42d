#include "recording/replay.hpp"

#include <limits>

#include "sensors/projection.hpp"
#include "support/message_of.hpp"

namespace lissom::writers {
namespace {

int sensor_of(const Sweep& sweep) {
  return sweep.returns.empty() ? 0 : sweep.returns.front().lidar;
}
int sensor_of(const ImuSample& /*sample*/) {
  return 0;
}

template <typename Item>
void append(std::vector<Item>& items, Item item, std::int64_t& latest_ns) {
  EXPECT_GE(item.stamp_ns, latest_ns);
  EXPECT_TRUE(items.empty() || item.stamp_ns > items.back().stamp_ns ||
              sensor_of(item) != sensor_of(items.back()));
  latest_ns = item.stamp_ns;
  items.push_back(std::move(item));
}

bool is_clean(const LidarReturn& point) {
  return point.position.allFinite() && std::isfinite(point.intensity) && point.offset_s >= 0 &&
         std::isfinite(point.offset_s);
}

}  // namespace

Replay replay_pieces(const std::vector<std::filesystem::path>& inputs, const Settings& settings) {
  Recording recording(inputs, settings);
  Replay result;
  std::int64_t latest_ns = std::numeric_limits<std::int64_t>::min();
  double progress = 0;
  while (auto measurement = recording.next(result.images)) {
    if (auto* sweep = std::get_if<Sweep>(&*measurement)) {
      EXPECT_TRUE(!sweep->returns.empty() && std::ranges::all_of(sweep->returns, is_clean));
      append(result.sweeps, std::move(*sweep), latest_ns);
    } else {
      const auto& sample = std::get<ImuSample>(*measurement);
      EXPECT_TRUE(sample.gyro_rad_s.allFinite() && sample.accel_m_s2.allFinite());
      append(result.samples, sample, latest_ns);
    }
    EXPECT_GE(recording.progress(), progress);
    progress = recording.progress();
  }
  EXPECT_EQ(recording.progress(), 1);
  for (const Image& image : result.images) EXPECT_EQ(fault_of(image.camera->lens), "");
  result.wheels = recording.take_wheels();
  result.rig = recording.rig();
  result.totals = recording.totals();
  result.warnings = recording.warnings();
  result.findings = recording.findings();
  result.notes = recording.notes();
  return result;
}

Replay replay(const std::filesystem::path& input, const Settings& settings) {
  return replay_pieces({input}, settings);
}

Replay replay_events(const std::vector<Event>& events, const Settings& settings) {
  const ScratchFolder folder;
  return replay(folder.write("walk.mcap", mcap(in_arrival_order(events))), settings);
}

std::string refusal_of(const std::filesystem::path& input, const Settings& settings) {
  return message_of<Error>([&] { replay(input, settings); });
}

void expect_timed_ring(const Sweep& sweep, std::int64_t start_ns, double tolerance_s) {
  EXPECT_NEAR(static_cast<double>(sweep.stamp_ns - start_ns), 0, tolerance_s * 1e9);
  ASSERT_EQ(sweep.returns.size(), kRingPoints);
  const LidarReturn& quarter = sweep.returns[kRingPoints / 4];
  EXPECT_LT((quarter.position - Vector3f(0, -5, 0)).norm(), 1e-5);
  EXPECT_NEAR(quarter.offset_s, 0.025, tolerance_s);
  EXPECT_NEAR(sweep.returns.back().offset_s, 0.0995, tolerance_s);
}

std::vector<Event> every_tenth_second(int count, const std::function<Event(double)>& make) {
  std::vector<Event> events(count);
  for (int i = 0; i < count; ++i) events[i] = make(i * 0.1);
  return events;
}

}  // namespace lissom::writers
