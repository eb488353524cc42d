#include "recording/bags/bag_source.hpp"

#include <fmt/core.h>

#include <utility>

#include "recording/bags/clock_steps.hpp"
#include "recording/bags/look_ahead.hpp"
#include "recording/bags/moving_frame.hpp"
#include "recording/bags/stamp_jitter.hpp"
#include "recording/containers/bag.hpp"
#include "recording/drivers/driver_plan.hpp"
#include "recording/messages/fix_messages.hpp"
#include "recording/messages/lidar_messages.hpp"

namespace lissom {
namespace {

class BagSource final : public Source {
 public:
  BagSource(std::shared_ptr<Container> bag, BagPlan plan, const Settings& settings)
      : bag_(std::move(bag)),
        plan_(std::move(plan)),
        min_range_m_(settings.lidar.min_range_m),
        max_range_m_(settings.lidar.max_range_m),
        // Placed points have ranges only once they are back in the rig's frame.
        decoder_(plan_.timing, plan_.placement.empty() ? min_range_m_ : 0,
                 plan_.placement.empty() ? max_range_m_ : HUGE_VAL) {
    TopicNames topics;
    if (!plan_.mount.empty()) moving_frame_.emplace(plan_.mount, MovingFrame::Kind::kMount);
    if (!plan_.placement.empty()) moving_frame_.emplace(plan_.placement, MovingFrame::Kind::kWorld);
    if (moving_frame_) topics = transform_topics(*bag_, false);
    if (plan_.lidar != nullptr) topics.insert(plan_.lidar->name);
    if (plan_.imu != nullptr) topics.insert(plan_.imu->name);
    if (plan_.gnss != nullptr) topics.insert(plan_.gnss->name);
    for (const auto& [topic, camera] : plan_.cameras) topics.insert(topic);
    bag_->start(topics);
  }

  [[nodiscard]] const Overview& overview() const override { return plan_.overview; }

  std::optional<Reading> next(std::int64_t skip_before_ns, Warnings& warnings) override {
    while (true) {
      if (auto sweep = moving_frame_ ? moving_frame_->take(ended_, warnings) : std::nullopt) {
        if (!plan_.placement.empty()) drop_out_of_range(sweep->returns);
        return std::move(*sweep);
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

  [[nodiscard]] double progress() const override {
    if (plan_.lidar == nullptr) return 0;
    return std::min(
        1.0, static_cast<double>(lidar_messages_) / static_cast<double>(plan_.lidar->messages));
  }

  [[nodiscard]] std::int64_t clock_steps_ns() const override { return lidar_shift_ns_; }

 private:
  std::optional<Reading> decode(const Message& message, std::int64_t skip_before_ns,
                                Warnings& warnings) {
    if (is_imu(*message.topic)) {
      auto [frame, sample] = decode_imu(message);
      if (std::ranges::count(plan_.other_imu_frames, frame) > 0) return std::nullopt;
      sample.stamp_ns = stamp_of(message, sample.stamp_ns, warnings);
      const auto shift_ns = step_shift_ns(message, "IMU samples", sample.stamp_ns, warnings);
      if (!shift_ns) return std::nullopt;
      sample.stamp_ns = bounded_stamp(sample.stamp_ns + *shift_ns);
      return plan_.imu_conversion.apply(sample, warnings);
    }
    if (is_fix(*message.topic)) {
      add_fix(message, warnings);
      return std::nullopt;
    }
    if (moving_frame_ && is_transforms(*message.topic)) {
      for (const StampedTransform& transform : decode_transforms(message))
        moving_frame_->add(transform);
      return std::nullopt;
    }
    if (const auto found = plan_.cameras.find(message.topic->name); found != plan_.cameras.end()) {
      Image image = decode_image(message).image;
      const auto shift_ns = step_shift_ns(message, "images", image.stamp_ns, warnings);
      if (!shift_ns) return std::nullopt;
      image.stamp_ns =
          bounded_stamp(bounded_stamp(image.stamp_ns + *shift_ns) + found->second.clock_shift_ns);
      image.camera = found->second.camera;
      if (image.stamp_ns < skip_before_ns) return std::nullopt;
      return image;
    }
    ++lidar_messages_;
    const auto [header, points] = decode_lidar(message, scratch_);
    const std::int64_t stamp_ns = stamp_of(message, header.stamp_ns, warnings);
    const auto shift_ns = step_shift_ns(message, "sweeps", stamp_ns, warnings);
    if (!shift_ns || stamp_ns + *shift_ns < skip_before_ns) return std::nullopt;
    lidar_shift_ns_ = *shift_ns;
    CountedSweep sweep = decoder_.decode(points, stamp_ns, warnings);
    sweep.stamp_ns = bounded_stamp(sweep.stamp_ns + *shift_ns);
    jitter_.steady(sweep, warnings);
    if (!moving_frame_) return sweep;
    moving_frame_->add(std::move(sweep), stamp_ns);
    return std::nullopt;
  }

  void add_fix(const Message& message, Warnings& warnings) {
    std::optional<Fix> fix = decode_fix(message).fix;
    const auto shift_ns =
        fix ? step_shift_ns(message, "fixes", fix->stamp_ns, warnings) : std::nullopt;
    if (!shift_ns) return;
    fix->stamp_ns = bounded_stamp(fix->stamp_ns + *shift_ns);
    fix->is_above_sea = plan_.fixes_are_above_sea;
    fixes_.push_back(*fix);
  }

  void drop_out_of_range(std::vector<LidarReturn>& returns) const {
    std::erase_if(returns, [&](const LidarReturn& echo) {
      const double range_m = echo.position.norm();
      return range_m <= min_range_m_ || range_m > max_range_m_;
    });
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
  std::optional<std::int64_t> step_shift_ns(const Message& message, std::string_view plural,
                                            std::int64_t stamp_ns, Warnings& warnings) {
    if (moving_frame_) return 0;
    return clock_steps_.shift_ns(message.topic->name, plural, stamp_ns, message.arrival_ns,
                                 warnings);
  }

  std::shared_ptr<Container> bag_;
  BagPlan plan_;
  double min_range_m_;
  double max_range_m_;
  SweepDecoder decoder_;
  std::optional<MovingFrame> moving_frame_;
  ClockSteps clock_steps_;
  StampJitter jitter_;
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
