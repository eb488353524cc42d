#include "recording/bags/bag_source.hpp"

#include <fmt/core.h>

#include <utility>

#include "recording/bags/clock_steps.hpp"
#include "recording/bags/lidar_stream.hpp"
#include "recording/bags/look_ahead.hpp"
#include "recording/containers/bag.hpp"
#include "recording/drivers/driver_plan.hpp"
#include "recording/messages/fix_messages.hpp"
#include "recording/messages/lidar_messages.hpp"

namespace lissom {
namespace {

class BagSource final : public Source {
 public:
  BagSource(std::shared_ptr<Container> bag, BagPlan plan, const Settings& settings)
      : bag_(std::move(bag)), plan_(std::move(plan)) {
    if (plan_.lidar.topic != nullptr) lidars_.emplace_back(plan_.lidar, 0, settings.lidar);
    for (const PlannedLidar& other : plan_.other_lidars)
      lidars_.emplace_back(other, lidars_.size(), settings.lidar);
    has_moving_frame_ = std::ranges::any_of(lidars_, &LidarStream::needs_transforms);
    TopicNames topics = has_moving_frame_ ? transform_topics(*bag_, false) : TopicNames();
    for (const LidarStream& lidar : lidars_) {
      topics.insert(lidar.plan().topic->name);
      shared_.try_emplace(lidar.plan().topic->name, lidar.plan().shared);
    }
    if (plan_.wheels) topics.merge(plan_.wheels->topics(*bag_));
    if (plan_.imu != nullptr) topics.insert(plan_.imu->name);
    if (plan_.gnss != nullptr) topics.insert(plan_.gnss->name);
    for (const auto& [topic, camera] : plan_.cameras) topics.insert(topic);
    bag_->start(topics);
  }

  [[nodiscard]] const Overview& overview() const override { return plan_.overview; }

  std::optional<Reading> next(std::int64_t skip_before_ns, Warnings& warnings) override {
    while (true) {
      for (LidarStream& lidar : lidars_) {
        if (auto sweep = lidar.take(ended_, warnings)) return std::move(*sweep);
      }
      if (ended_) return std::nullopt;
      const std::optional<Message> message = bag_->next(warnings);
      ended_ = !message;
      if (!message) {
        clock_steps_.finish(warnings);
        continue;
      }
      try {
        if (auto reading = decode(*message, skip_before_ns, warnings)) return reading;
      } catch (const Malformed& cause) {
        warnings.count(Fault::kDamagedInput, fmt::format("Skipped unreadable messages on {} ({})",
                                                         message->topic->name, cause.what()));
      }
    }
  }

  std::vector<Fix> take_fixes() override { return std::exchange(fixes_, {}); }
  std::vector<WheelOdometry> take_wheels() override { return std::exchange(wheels_, {}); }

  [[nodiscard]] double progress() const override {
    if (lidars_.empty()) return 0;
    return std::min(1.0, static_cast<double>(lidar_messages_) /
                             static_cast<double>(plan_.lidar.topic->messages));
  }

  [[nodiscard]] std::int64_t clock_steps_ns() const override { return lidar_shift_ns_; }

 private:
  std::optional<Reading> decode(const Message& message, std::int64_t skip_before_ns,
                                Warnings& warnings) {
    if (is_imu(*message.topic)) {
      auto [frame, sample] = decode_imu(message);
      if (std::ranges::count(plan_.other_imu_frames, frame) > 0 ||
          plan_.imu_turns.sensor_of(sample) > 0)
        return std::nullopt;
      sample.stamp_ns = stamp_of(message, sample.stamp_ns, warnings);
      const auto shift_ns =
          step_shift_ns(message.topic->name, "IMU samples", sample.stamp_ns, message, warnings);
      if (!shift_ns) return std::nullopt;
      sample.stamp_ns = bounded_stamp(sample.stamp_ns + *shift_ns);
      return plan_.imu_conversion.apply(sample, warnings);
    }
    if (is_fix(*message.topic)) {
      add_fix(message, warnings);
      return std::nullopt;
    }
    if (is_odometry(*message.topic) || is_transforms(*message.topic)) {
      add_motion(message, warnings);
      return std::nullopt;
    }
    if (const auto found = plan_.cameras.find(message.topic->name); found != plan_.cameras.end()) {
      Image image = decode_image(message).image;
      const auto shift_ns =
          step_shift_ns(message.topic->name, "images", image.stamp_ns, message, warnings);
      if (!shift_ns) return std::nullopt;
      image.stamp_ns =
          bounded_stamp(bounded_stamp(image.stamp_ns + *shift_ns) + found->second.clock_shift_ns);
      image.camera = found->second.camera;
      if (image.stamp_ns < skip_before_ns) return std::nullopt;
      return image;
    }
    if (is_lidar(*message.topic)) add_sweep(message, skip_before_ns, warnings);
    return std::nullopt;
  }

  void add_sweep(const Message& message, std::int64_t skip_before_ns, Warnings& warnings) {
    const std::string& topic = message.topic->name;
    if (topic == plan_.lidar.topic->name) ++lidar_messages_;
    const LidarMessage decoded = decode_lidar(message, scratch_);
    const std::optional<std::size_t> unit = shared_[topic].unit_of(decoded);
    const auto lidar = std::ranges::find_if(lidars_, [&](const LidarStream& one) {
      return one.plan().topic->name == topic && one.plan().unit == unit;
    });
    if (lidar == lidars_.end()) {
      if (unit) return;
      warnings.count(
          Fault::kLidarUnused,
          fmt::format("A further LiDAR on {} began late, and is not used. Sweeps", topic));
      return;
    }
    const auto index = static_cast<std::size_t>(lidar - lidars_.begin());
    const std::int64_t stamp_ns = stamp_of(message, decoded.header.stamp_ns, warnings);
    const auto shift_ns =
        step_shift_ns(plan_.overview.rig.lidars[index].name, "sweeps", stamp_ns, message, warnings);
    if (!shift_ns || stamp_ns + *shift_ns + lidar->plan().clock_shift_ns < skip_before_ns) return;
    if (index == 0) lidar_shift_ns_ = *shift_ns;
    lidar->add(decoded.points, stamp_ns, *shift_ns, warnings);
  }

  void add_motion(const Message& message, Warnings& warnings) {
    if (has_moving_frame_ && is_transforms(*message.topic)) {
      for (const StampedTransform& transform : decode_transforms(message)) {
        for (LidarStream& lidar : lidars_) lidar.add(transform);
      }
    }
    std::optional<WheelOdometry> odometry =
        plan_.wheels ? plan_.wheels->read(message) : std::nullopt;
    if (!odometry || plan_.wheels->is_refuted(*odometry, warnings)) return;
    const auto shift_ns =
        step_shift_ns(message.topic->name, "wheel poses", odometry->stamp_ns, message, warnings);
    if (!shift_ns) return;
    odometry->stamp_ns =
        bounded_stamp(bounded_stamp(odometry->stamp_ns + *shift_ns) + plan_.wheels->clock_shift_ns);
    // A wild stamp would shut out all that follow, so each waits for the next to bear it out.
    if (held_wheels_ && held_wheels_->stamp_ns < odometry->stamp_ns)
      wheels_.push_back(*held_wheels_);
    held_wheels_ = odometry;
  }

  void add_fix(const Message& message, Warnings& warnings) {
    std::optional<Fix> fix = decode_fix(message).fix;
    const auto shift_ns =
        fix ? step_shift_ns(message.topic->name, "fixes", fix->stamp_ns, message, warnings)
            : std::nullopt;
    if (!shift_ns) return;
    fix->stamp_ns = bounded_stamp(fix->stamp_ns + *shift_ns);
    fix->is_above_sea = plan_.fixes_are_above_sea;
    fixes_.push_back(*fix);
  }

  std::int64_t stamp_of(const Message& message, std::int64_t header_ns, Warnings& warnings) const {
    if (!plan_.by_arrival.contains(message.topic->name)) return header_ns;
    warnings.count(Fault::kClockMended,
                   fmt::format("The stamps on {} stand still, so arrival times are used. Messages",
                               message.topic->name));
    return message.arrival_ns;
  }

  /// Transforms have stamps too, which must go on fitting the sweeps', so none is moved beside
  /// them.
  std::optional<std::int64_t> step_shift_ns(const std::string& sensor, std::string_view plural,
                                            std::int64_t stamp_ns, const Message& message,
                                            Warnings& warnings) {
    if (has_moving_frame_) return 0;
    return clock_steps_.shift_ns(sensor, plural, stamp_ns, message.arrival_ns, warnings);
  }

  std::shared_ptr<Container> bag_;
  BagPlan plan_;
  std::vector<LidarStream> lidars_;
  std::map<std::string, SharedTopic> shared_;  ///< By topic.
  bool has_moving_frame_ = false;
  ClockSteps clock_steps_;
  std::optional<WheelOdometry> held_wheels_;
  std::vector<WheelOdometry> wheels_;
  std::string scratch_;
  std::vector<Fix> fixes_;
  std::int64_t lidar_messages_ = 0;
  std::int64_t lidar_shift_ns_ = 0;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Source> open_bag(const std::vector<std::filesystem::path>& files,
                                 const std::filesystem::path& input, const Settings& settings,
                                 Warnings& warnings) {
  auto [bag, plan] =
      plan_with_drivers(std::make_shared<Bag>(files, warnings), files, input, settings, warnings);
  return open_bag(std::move(bag), std::move(plan), settings);
}

std::unique_ptr<Source> open_bag(std::shared_ptr<Container> bag, BagPlan plan,
                                 const Settings& settings) {
  return std::make_unique<BagSource>(std::move(bag), std::move(plan), settings);
}

}  // namespace lissom
