#include "recording/bags/look_ahead.hpp"

#include <array>
#include <set>

#include "common/quantile.hpp"
#include "recording/io/words.hpp"
#include "recording/messages/lidar_messages.hpp"
#include "recording/stream/imu_probe.hpp"
#include "sensors/pixels.hpp"

namespace lissom {
namespace {

constexpr int kMaxLidarMessages = 300;  // A LiDAR can be blind for a while as it spins up.
constexpr int kMaxImuMessages = 300'000;
constexpr int kMaxCameraMessages = 20;
constexpr std::size_t kCameraStamps = 8;
constexpr int kMaxStaticMessages = 1000;
constexpr int kMaxTransformMessages = 100'000;

/// Calls `visit` with each message until it returns false. Damage is reported when the bag is
/// read in earnest; here only its cause is kept.
template <typename Visit>
void read_while(Container& bag, const TopicNames& topics, int max_messages, std::string& damage,
                const Visit& visit) {
  if (topics.empty()) return;
  Warnings skipped;
  bag.start(topics);
  for (int count = 0; count < max_messages; ++count) {
    const auto message = bag.next(skipped);
    if (!message && damage.empty()) damage = joined(skipped.lines());
    try {
      if (!message || !visit(*message)) return;
    } catch (const Malformed& cause) {
      damage = cause.what();
    }
  }
}

/// A wall or a carrier may hide most of what is behind.
bool has_returns_behind(const std::vector<LidarReturn>& returns) {
  constexpr std::size_t kReturnsPerOneBehind = 50;
  const auto is_behind = [](const LidarReturn& point) { return point.position.x() < 0; };
  return kReturnsPerOneBehind * std::ranges::count_if(returns, is_behind) > returns.size();
}

std::size_t count_cubes(const std::vector<LidarReturn>& returns) {
  constexpr float kCubeM = 0.5;
  constexpr std::size_t kSampledReturns = 4000;
  std::set<std::array<float, 3>> cubes;
  const std::size_t spacing = (returns.size() / kSampledReturns) | 1U;
  for (std::size_t i = 0; i < returns.size(); i += spacing) {
    const Eigen::Array3f cube = (returns[i].position / kCubeM).array().floor();
    cubes.insert({cube.x(), cube.y(), cube.z()});
  }
  return cubes.size();
}

LidarLookAhead probe_lidar(Container& bag, const Topic& lidar, SharedTopic shared, std::size_t unit,
                           bool goes_by_arrival) {
  LidarLookAhead seen;
  seen.topic = &lidar;
  seen.shared = shared;
  seen.unit = unit;
  seen.goes_by_arrival = goes_by_arrival;
  std::string scratch;
  PointReader reader(0, HUGE_VAL);
  read_while(bag, {lidar.name}, kMaxLidarMessages, seen.damage, [&](const Message& message) {
    const LidarMessage decoded = decode_lidar(message, scratch);
    if (shared.unit_of(decoded) != unit) return true;
    const auto& [header, points, id] = decoded;
    seen.timing.add(points, seen.add(message, header.stamp_ns, header.frame));
    const std::vector<LidarReturn>& returns =
        seen.sweeps.emplace_back(reader.read(points, {}).returns);
    seen.sees_behind = seen.sees_behind || has_returns_behind(returns);
    seen.most_returns = std::max(seen.most_returns, returns.size());
    seen.widest_view = std::max(seen.widest_view, count_cubes(returns));
    seen.fields.clear();
    for (const Column& column : points.columns()) seen.fields.push_back(column.name);
    return !seen.timing.has_enough();
  });
  return seen;
}

/// The frames that each have a fair share of a topic's first messages.
std::vector<std::string> interleaved_frames(Container& bag, const Topic& imu) {
  constexpr int kMessages = 100;
  constexpr int kFewestOfOne = 5;
  std::map<std::string, int> counts;
  std::string damage;
  read_while(bag, {imu.name}, static_cast<int>(std::min<std::int64_t>(imu.messages, kMessages)),
             damage,
             [&](const Message& message) { return ++counts[decode_imu(message).frame] > 0; });
  std::vector<std::string> frames;
  for (const auto& [frame, count] : counts) {
    if (count >= kFewestOfOne) frames.push_back(frame);
  }
  return frames;
}

void probe_imu(Container& bag, ImuLookAhead& seen) {
  seen.stamps_ns.clear();
  seen.delays_ns.clear();
  ImuProbe probe;
  Deinterleaver turns = seen.turns;
  read_while(bag, {seen.topic->name}, kMaxImuMessages, seen.damage, [&](const Message& message) {
    auto [frame, sample] = decode_imu(message);
    if (std::ranges::count(seen.other_frames, frame) > 0 || turns.sensor_of(sample) > 0)
      return true;
    if (seen.goes_by_arrival) sample.stamp_ns = message.arrival_ns;
    if (probe.is_at_start()) seen.add(message, sample.stamp_ns, frame);
    return probe.add(sample, message.arrival_ns);
  });
  seen.samples = probe.samples();
}

constexpr double kLivoxImuPeriodS = 0.005;

/// Its driver gives every unit's IMU the same frame, so only the rate shows that there are several.
bool is_mixed_livox_imu(const ImuLookAhead& seen) {
  constexpr double kSlack = 1.5;
  return seen.frame.starts_with("livox") && seen.stamps_ns.size() > 2 &&
         kSlack * seconds_of(seen.stamps_ns.back() - seen.stamps_ns.front()) <
             kLivoxImuPeriodS * static_cast<double>(seen.stamps_ns.size() - 1);
}

}  // namespace

std::int64_t FirstMessages::add(const Message& message, std::int64_t stamp_ns,
                                const std::string& message_frame) {
  if (goes_by_arrival) stamp_ns = message.arrival_ns;
  frame = message_frame;
  stamps_ns.push_back(stamp_ns);
  delays_ns.push_back(bounded_stamp(message.arrival_ns - stamp_ns));
  return stamp_ns;
}

bool FirstMessages::has_stuck_stamps() const {
  std::size_t stuck = 0;
  for (std::size_t i = 1; i < stamps_ns.size(); ++i) {
    if (stamps_ns[i] == stamps_ns[i - 1] && delays_ns[i] > delays_ns[i - 1]) ++stuck;
  }
  const double step_s = period_s();
  return stuck > 1 && 2 * stuck > stamps_ns.size() && (step_s == 0 || step_s >= 1);
}

double FirstMessages::period_s() const {
  std::vector<std::int64_t> ordered = stamps_ns;
  std::ranges::sort(ordered);
  return seconds_of(median_step(ordered));
}

std::int64_t FirstMessages::least_delay_ns() const {
  return quantile(delays_ns, 0.2);
}

bool FirstMessages::arrives_steadily() const {
  return seconds_of(quantile(delays_ns, 0.8) - least_delay_ns()) <= kMaxDeliveryS;
}

TopicNames transform_topics(const Container& bag, bool are_static) {
  TopicNames names;
  for (const Topic& topic : bag.contents().topics) {
    if (topic.messages > 0 && topic.encoding != Encoding::kOther && is_transforms(topic) &&
        topic.name.ends_with("_static") == are_static) {
      names.insert(topic.name);
    }
  }
  return names;
}

std::vector<LidarLookAhead> look_at_lidars(Container& bag, const Topic& topic) {
  const SharedTopic shared(bag, topic);
  std::vector<LidarLookAhead> all;
  for (std::size_t unit = 0; unit < shared.units(); ++unit) {
    all.push_back(probe_lidar(bag, topic, shared, unit, false));
    if (all.back().has_stuck_stamps()) all.back() = probe_lidar(bag, topic, shared, unit, true);
  }
  return all;
}

std::vector<ImuLookAhead> look_at_imus(Container& bag, const Topic& topic,
                                       std::size_t livox_units) {
  const std::vector<std::string> frames = interleaved_frames(bag, topic);
  std::vector<ImuLookAhead> imus(std::max<std::size_t>(1, frames.size()));
  for (std::size_t i = 0; i < imus.size(); ++i) {
    ImuLookAhead& seen = imus[i];
    seen.topic = &topic;
    seen.other_frames = frames;
    if (!frames.empty()) std::erase(seen.other_frames, frames[i]);
    probe_imu(bag, seen);
    if (livox_units > 1 && imus.size() == 1 && is_mixed_livox_imu(seen)) {
      seen.turns = Deinterleaver(livox_units, kLivoxImuPeriodS);
      probe_imu(bag, seen);
    }
    seen.goes_by_arrival = seen.has_stuck_stamps();
    if (seen.goes_by_arrival) probe_imu(bag, seen);
  }
  return imus;
}

FrameTree look_at_frames(Container& bag, std::int64_t watch_ns) {
  FrameTree frames;
  std::string damage;
  for (const bool are_static : {true, false}) {
    std::optional<std::int64_t> first_arrival_ns;
    read_while(bag, transform_topics(bag, are_static),
               are_static ? kMaxStaticMessages : kMaxTransformMessages, damage,
               [&](const Message& message) {
                 for (const auto& link : decode_transforms(message)) frames.add(link, are_static);
                 if (!first_arrival_ns) first_arrival_ns = message.arrival_ns;
                 return are_static || message.arrival_ns - *first_arrival_ns < watch_ns;
               });
  }
  return frames;
}

CameraLookAhead look_at_camera(Container& bag, const std::string& topic) {
  CameraLookAhead seen;
  read_while(bag, {topic}, kMaxCameraMessages, seen.damage, [&](const Message& message) {
    const auto [frame, image] = decode_image(message);
    seen.add(message, image.stamp_ns, frame);
    seen.encoding = image.encoding;
    if (seen.is_readable()) return seen.stamps_ns.size() < kCameraStamps;
    try {
      const Pixels pixels = decode(image, 1);
      seen.size = {pixels.recorded_width, pixels.recorded_height};
      seen.is_grey = pixels.is_grey;
    } catch (const Error& cause) {
      seen.damage = cause.what();
    }
    return true;
  });
  return seen;
}

std::map<std::string, CameraInfo> look_at_camera_infos(Container& bag) {
  std::map<std::string, CameraInfo> infos;
  for (const Topic& topic : bag.contents().topics) {
    if (!is_camera_info(topic) || topic.encoding == Encoding::kOther) continue;
    std::string damage;
    const auto messages = std::min<std::int64_t>(topic.messages, kMaxCameraMessages);
    read_while(bag, {topic.name}, static_cast<int>(messages), damage, [&](const Message& message) {
      const CameraInfo info = decode_camera_info(message);
      infos[topic.name] = info;
      return !(info.raw.fx > 0);
    });
  }
  return infos;
}

}  // namespace lissom
