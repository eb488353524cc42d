#include "recording/bags/camera_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>

#include "recording/io/words.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

/// Compressing and delivering an image explains this much of a difference between two clocks.
constexpr double kMaxImageDeliveryS = 1.5;

/// Depth cameras publish images too, and so do some LiDARs: a grey strip of a revolution.
bool is_picture(const std::string& topic, const CameraLookAhead& seen) {
  constexpr int kStripShape = 4;
  const std::string encoding = lower_case(seen.encoding);
  if (contains(encoding, "depth") || encoding.starts_with("16uc1") || encoding.starts_with("32f")) {
    return false;
  }
  if (contains(topic, "/depth/") || contains(topic, "/aligned_depth")) return false;
  return !seen.is_grey || seen.size.first < kStripShape * seen.size.second;
}

/// What to add to the camera's stamps: 0 if its clock is the LiDAR's, or if arrivals cannot tell.
std::int64_t camera_clock_shift_ns(const std::string& topic, const CameraLookAhead& seen,
                                   const SensorProbe& probe, const BagPlan& plan,
                                   Warnings& warnings) {
  const std::int64_t delay_ns = seen.least_delay_ns();
  const auto is_near = [&](std::int64_t other_ns) {
    return std::abs(seconds_of(delay_ns) - seconds_of(other_ns)) < kMaxImageDeliveryS;
  };
  if (!seen.arrives_steadily() || !probe.lidar_delay_ns || is_near(*probe.lidar_delay_ns)) {
    return 0;
  }
  if (probe.imu_delay_ns && is_near(*probe.imu_delay_ns)) {
    return plan.imu_conversion.clock_shift_ns;
  }
  const std::int64_t shift_ns = bounded_stamp(delay_ns - *probe.lidar_delay_ns);
  warnings.add(Fault::kCameraGuessed, fmt::format("{} is on another clock than the LiDAR; going by "
                                                  "the arrival times, its stamps were moved by "
                                                  "{:+.3f} s, and its colours may lie a little off",
                                                  topic, seconds_of(shift_ns)));
  return shift_ns;
}

/// The topics with images, the likeliest to be a camera's best first.
std::vector<std::string> image_topics(const Contents& contents) {
  std::vector<Topic> topics = contents.topics;
  std::erase_if(topics, [](const Topic& topic) {
    return !is_image(topic) || topic.messages == 0 || topic.encoding == Encoding::kOther;
  });
  std::ranges::stable_sort(topics, std::greater(), [](const Topic& topic) {
    return std::tuple(is_camera_output(topic.name),
                      std::bit_width(static_cast<std::uint64_t>(topic.messages)),
                      contains(topic.type, "Compressed"));
  });
  std::vector<std::string> names(topics.size());
  std::ranges::transform(topics, names.begin(), &Topic::name);
  return names;
}

}  // namespace

void plan_cameras(BagPlan& plan, Container& bag, const Path& input, const SensorProbe& probe,
                  const Settings& settings, Warnings& warnings) {
  CameraClues clues{probe.frames, {}, {}, {}};
  std::vector<std::string> topics;
  for (const std::string& topic : requested_series(image_topics(bag.contents()), settings)) {
    CameraLookAhead seen = look_at_camera(bag, topic);
    if (settings.colour.topics.empty() && !is_picture(topic, seen)) continue;
    clues.images[topic] = std::move(seen);
    topics.push_back(topic);
  }
  if (topics.empty()) return;
  clues.infos = look_at_camera_infos(bag);
  clues.chain = find_camera_chain(settings.colour.calibration, input, warnings);

  std::vector<ImageSeries> series;
  std::vector<double> time_shifts_s;
  for (const std::string& topic : topics) {
    CalibratedSeries found = calibrate(topic, clues, warnings);
    const CameraLookAhead& seen = clues.images[topic];
    if (found.obstacle.empty() && seen.stamps_ns.size() > 2 && seen.period_s() == 0) {
      found.obstacle = "all its images have one stamp. Have the driver stamp each with its time";
    }
    time_shifts_s.push_back(found.time_shift_s);
    series.push_back(found);
  }
  const auto cameras = choose_cameras(series, settings, plan.overview.findings, warnings);
  for (std::size_t i = 0; i < topics.size(); ++i) {
    if (!cameras[i]) continue;
    plan.overview.frames.push_back(
        {topics[i], cameras[i]->sensor_from_camera, cameras[i]->is_on_imu});
    // Kalibr's shift may span two clocks by itself.
    CameraLookAhead& seen = clues.images[topics[i]];
    const std::int64_t given_ns = nanoseconds_of(time_shifts_s[i]);
    for (std::int64_t& delay_ns : seen.delays_ns) delay_ns = bounded_stamp(delay_ns - given_ns);
    const std::int64_t found_ns = camera_clock_shift_ns(topics[i], seen, probe, plan, warnings);
    plan.cameras[topics[i]] = {cameras[i], bounded_stamp(given_ns + found_ns)};
  }
}

}  // namespace lissom
