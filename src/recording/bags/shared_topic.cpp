#include "recording/bags/shared_topic.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "common/quantile.hpp"
#include "recording/points/timing_probe.hpp"

namespace lissom {
namespace {

/// Two of each of the most that a rig can have, and a few more.
constexpr std::int64_t kUnitMessages = 2 * kMaxLidars + 4;

double unlikeness(const Eigen::VectorXd& first, const Eigen::VectorXd& second) {
  return (first - second).norm() / (first.norm() + second.norm() + 1e-9);
}

/// The mean of the logarithm of the range, in each of sixteen directions.
Eigen::VectorXd outline_of(const PointTable& points) {
  constexpr int kDirections = 16;
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(kDirections);
  Eigen::VectorXd counts = Eigen::VectorXd::Ones(kDirections);
  for (const LidarReturn& echo : PointReader(0, HUGE_VAL).read(points, {}).returns) {
    const Vector3f& at = echo.position;
    const int direction = (at.x() < 0 ? 8 : 0) + (at.y() < 0 ? 4 : 0) +
                          (std::abs(at.x()) < std::abs(at.y()) ? 2 : 0) +
                          (2 * at.z() > at.head<2>().norm() ? 1 : 0);
    sums[direction] += std::log1p(std::min(at.norm(), 1e3F));
    ++counts[direction];
  }
  return sums.cwiseQuotient(counts);
}

/// Passes the first messages of a topic that can be read, until `visit` returns false.
template <typename Visit>
void visit_first_sweeps(Container& bag, const Topic& topic, const Visit& visit) {
  Warnings untold;
  std::string scratch;
  bag.start({topic.name});
  for (std::int64_t count = 0; count < std::min(topic.messages, kUnitMessages); ++count) {
    const std::optional<Message> message = bag.next(untold);
    try {
      if (!message || !visit(decode_lidar(*message, scratch))) return;
    } catch (const Malformed&) {  // Reading it for good will tell.
    }
  }
}

/// Sweeps overlap in time if a driver gathers them in a rolling window too, but then each is most
/// like the one before.
Deinterleaver find_turns(Container& bag, const Topic& topic, double step_s) {
  TimingProbe probe;
  visit_first_sweeps(bag, topic, [&](const LidarMessage& one) {
    probe.add(one.points, one.header.stamp_ns);
    return !probe.found_times() && !probe.has_enough();
  });
  if (!probe.found_times() || !(step_s > 0)) return {};
  const double turns = std::round(probe.conclude({}).duration_s / step_s);
  if (turns < 2 || turns > kMaxLidars) return {};
  const auto units = static_cast<std::size_t>(turns);

  std::vector<Eigen::VectorXd> outlines;
  std::vector<std::int64_t> stamps_ns;
  visit_first_sweeps(bag, topic, [&](const LidarMessage& one) {
    outlines.push_back(outline_of(one.points));
    stamps_ns.push_back(one.header.stamp_ns);
    return true;
  });
  if (outlines.size() < 2 * units + 1) return {};
  std::vector<double> periods_s;
  std::vector<double> to_next;
  std::vector<double> to_own_next;
  for (std::size_t i = units; i < outlines.size(); ++i) {
    periods_s.push_back(seconds_of(stamps_ns[i] - stamps_ns[i - units]));
    to_next.push_back(unlikeness(outlines[i], outlines[i - 1]));
    to_own_next.push_back(unlikeness(outlines[i], outlines[i - units]));
  }
  return 2 * median(to_own_next) < median(to_next) && median(periods_s) > 0
             ? Deinterleaver(units, median(periods_s))
             : Deinterleaver();
}

}  // namespace

std::size_t Deinterleaver::sensor_of(std::int64_t stamp_ns, const Eigen::VectorXd& reading) {
  /// A sensor that has missed so many beats may be back at any time, and read otherwise.
  constexpr double kLostBeats = 3.5;
  constexpr double kLostCost = 0.2;
  constexpr double kUnlikenessCost = 2;
  if (tracks_.size() < sensors_) {
    tracks_.push_back({stamp_ns, reading});
    return tracks_.size() - 1;
  }
  const auto best = std::ranges::min_element(tracks_, {}, [&](const Track& track) {
    const double beats = seconds_of(stamp_ns - track.stamp_ns) / period_s_;
    if (beats > kLostBeats) return kLostCost + unlikeness(reading, track.reading);
    return std::abs(beats - std::max(1.0, std::round(beats))) +
           kUnlikenessCost * unlikeness(reading, track.reading);
  });
  *best = {stamp_ns, reading};
  return static_cast<std::size_t>(best - tracks_.begin());
}

std::size_t Deinterleaver::sensor_of(const ImuSample& sample) {
  if (sensors_ == 1) return 0;
  Eigen::VectorXd reading(6);
  reading << sample.gyro_rad_s, 2 * sample.accel_m_s2.normalized();
  return sensor_of(sample.stamp_ns, reading);
}

SharedTopic::SharedTopic(Container& bag, const Topic& topic) {
  std::map<Key, int> counts;
  std::vector<Key> keys;
  std::vector<std::int64_t> stamps_ns;
  visit_first_sweeps(bag, topic, [&](const LidarMessage& one) {
    keys.emplace_back(one.header.frame, one.unit);
    stamps_ns.push_back(one.header.stamp_ns);
    // Large sweeps are slow to read. Livox's are small, and its driver starts units in turn.
    constexpr int kEnoughOfOne = 7;
    return ++counts[keys.back()] < kEnoughOfOne || counts.size() > 1 ||
           keys.back().first.starts_with("livox");
  });
  // A driver that renames its frame has no second unit.
  for (std::size_t i = 1; i < keys.size(); ++i) {
    const bool is_back =
        keys[i] != keys[i - 1] && std::ranges::count(std::span(keys).first(i), keys[i]) > 0;
    if (!is_back || !keys_.empty()) continue;
    for (const auto& [key, count] : counts) {
      if (count > 1 && keys_.size() < kMaxLidars) keys_.push_back(key);
    }
  }
  if (keys_.size() < 2) keys_.clear();
  if (!keys_.empty() || stamps_ns.size() < 3) return;
  std::ranges::sort(stamps_ns);
  turns_ = find_turns(
      bag, topic,
      seconds_of(stamps_ns.back() - stamps_ns.front()) / static_cast<double>(stamps_ns.size() - 1));
}

std::string SharedTopic::name_of(const Topic& topic, std::size_t unit) const {
  if (units() == 1) return topic.name;
  if (keys_.empty()) return fmt::format("{}#{}", topic.name, unit + 1);
  const auto& [frame, id] = keys_[unit];
  return std::ranges::count(keys_, frame, &Key::first) > 1
             ? fmt::format("{}#{}", topic.name, id)
             : fmt::format("{}#{}", topic.name, frame);
}

std::optional<std::size_t> SharedTopic::unit_of(const LidarMessage& message) {
  if (units() == 1) {
    const Key key(message.header.frame, message.unit);
    if (!lone_) lone_ = key;
    // If the first comes back, it was not renamed, but has been joined by another.
    is_joined_ = is_joined_ || (key == *lone_ && has_changed_);
    has_changed_ = key != *lone_;
    return has_changed_ && is_joined_ ? std::nullopt : std::optional<std::size_t>(0);
  }
  if (keys_.empty()) return turns_.sensor_of(message.header.stamp_ns, outline_of(message.points));
  const auto found = std::ranges::find(keys_, Key(message.header.frame, message.unit));
  if (found == keys_.end()) return {};
  return found - keys_.begin();
}

}  // namespace lissom
