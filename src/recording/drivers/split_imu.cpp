#include "recording/drivers/split_imu.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "recording/bags/topic_choice.hpp"
#include "recording/messages/motion_messages.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

/// Gives each turn rate the acceleration that is interpolated at its stamp.
class ImuJoiner final : public TopicDriver {
 public:
  explicit ImuJoiner(std::string gyro_topic) : gyro_topic_(std::move(gyro_topic)) {}

  void add(const Message& message, Outbox& outbox) override {
    constexpr std::size_t kMostWaiting = 2000;
    auto [frame, sample] = decode_imu(message);
    const bool is_gyro = message.topic->name == gyro_topic_;
    std::deque<ImuSample>& queue = is_gyro ? gyros_ : accels_;
    if (is_gyro) frame_ = std::move(frame);
    if (!queue.empty() && sample.stamp_ns <= queue.back().stamp_ns) queue.pop_back();
    if (!queue.empty() && sample.stamp_ns <= queue.back().stamp_ns) queue.clear();
    if (queue.size() == kMostWaiting) queue.pop_front();
    queue.push_back(sample);
    join(outbox);
  }

 private:
  void join(Outbox& outbox) {
    constexpr std::int64_t kLongestPairGapNs = kSecondNs / 5;
    while (!gyros_.empty() && accels_.size() > 1) {
      ImuSample& sample = gyros_.front();
      const ImuSample& before = accels_[0];
      const ImuSample& after = accels_[1];
      if (after.stamp_ns < sample.stamp_ns) {
        accels_.pop_front();
        continue;
      }
      const std::int64_t gap_ns = after.stamp_ns - before.stamp_ns;
      if (before.stamp_ns <= sample.stamp_ns && gap_ns <= kLongestPairGapNs) {
        const double share = seconds_of(sample.stamp_ns - before.stamp_ns) / seconds_of(gap_ns);
        sample.accel_m_s2 = before.accel_m_s2 + share * (after.accel_m_s2 - before.accel_m_s2);
        outbox.publish(sample, frame_);
      }
      gyros_.pop_front();
    }
  }

  std::string gyro_topic_;
  std::string frame_;
  std::deque<ImuSample> gyros_;
  std::deque<ImuSample> accels_;
};

struct ImuHalves {
  bool has_gyro = false;
  bool has_accel = false;
};

ImuHalves halves_on(Container& bag, const Topic& topic) {
  constexpr std::int64_t kProbedMessages = 50;
  ImuHalves halves;
  Warnings told_later;
  bag.start({topic.name});
  for (auto left = std::min(kProbedMessages, topic.messages); left > 0; --left) {
    const auto message = bag.next(told_later);
    if (!message || (halves.has_gyro && halves.has_accel)) break;
    try {
      const ImuSample sample = decode_imu(*message).sample;
      halves.has_gyro = halves.has_gyro || sample.gyro_rad_s.norm() > 0;
      halves.has_accel = halves.has_accel || sample.accel_m_s2.norm() > 0;
    } catch (const Malformed&) {  // It is counted when the bag is read in earnest.
    }
  }
  return halves;
}

}  // namespace

std::vector<DrivenTopic> find_split_imus(Container& bag) {
  const std::vector<const Topic*> topics = imu_topics(bag.contents().topics, "");
  if (topics.size() < 2) return {};
  std::vector<const Topic*> gyros;
  std::vector<const Topic*> accels;
  for (const Topic* topic : topics) {
    const auto [has_gyro, has_accel] = halves_on(bag, *topic);
    if (has_gyro != has_accel) (has_gyro ? gyros : accels).push_back(topic);
  }
  std::vector<DrivenTopic> imus;
  for (const Topic* gyro : gyros) {
    if (accels.empty()) break;
    const auto accel = std::ranges::max_element(
        accels, {}, [&](const Topic* one) { return shared_namespace(one->name, gyro->name); });
    imus.push_back({.name = gyro->name,
                    .is_imu = true,
                    .messages = gyro->messages,
                    .start = [name = gyro->name] { return std::make_unique<ImuJoiner>(name); },
                    .second_source = (*accel)->name});
    imus.back().warnings.note(
        fmt::format("The IMU's turn rates on {} are joined with the "
                    "accelerations on {}",
                    gyro->name, (*accel)->name));
    accels.erase(accel);
  }
  return imus;
}

}  // namespace lissom
