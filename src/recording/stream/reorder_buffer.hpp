#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <deque>
#include <string>
#include <utility>

#include "recording/stamps.hpp"
#include "recording/warnings.hpp"

namespace lissom {

/// Puts one sensor's measurements in the order of their stamps, and drops those that have no
/// place in it: repeats, latecomers, and single stamps far from their neighbours'.
template <typename Item>
class ReorderBuffer {
 public:
  /// How long a measurement waits for earlier ones that are still on their way.
  static constexpr std::int64_t kWaitNs = kSecondNs / 2;

  explicit ReorderBuffer(std::string_view plural) : warning_(dropped_for_their_stamps(plural)) {}

  /// Nothing before `floor_ns` can be taken any more.
  void push(Item item, std::int64_t floor_ns, Warnings& warnings) {
    const std::int64_t stamp_ns = item.stamp_ns;
    const auto place = std::ranges::lower_bound(items_, stamp_ns, {}, &Item::stamp_ns);
    if (stamp_ns < floor_ns || stamp_ns <= taken_ns_ || stamp_ns < now_ns() - kWaitNs ||
        (place != items_.end() && place->stamp_ns == stamp_ns)) {
      warnings.count(Fault::kDroppedData, warning_);
      return;
    }
    items_.insert(place, std::move(item));
    recent_ns_ = {recent_ns_[1], recent_ns_[2], stamp_ns};
    if (recent_ns_[0] == kNever) return;

    // A leap ahead stands until the next stamp shows whether it was a gap or a fault.
    while (items_.back().stamp_ns > std::max(stamp_ns, now_ns() + kWaitNs)) {
      items_.pop_back();
      warnings.count(Fault::kDroppedData, warning_);
    }
    // Some drivers send a first message before their clock is set.
    if (taken_ns_ == kNever && items_.size() > 2 &&
        items_[1].stamp_ns - items_[0].stamp_ns > kMaxGapAtEndsNs &&
        items_[2].stamp_ns - items_[1].stamp_ns < kSecondNs) {
      items_.pop_front();
      warnings.count(Fault::kDroppedData, warning_);
    }
  }

  /// At the end, no later stamp can confirm a leap.
  void finish(Warnings& warnings) {
    if (items_.empty() || recent_ns_[0] == kNever) return;
    constexpr std::int64_t kMostSteps = 10;  // A rig that stops for each scan takes long each time.
    const std::int64_t gap_ns = items_.back().stamp_ns - now_ns();
    if (gap_ns > kMaxGapAtEndsNs && gap_ns / kMostSteps > recent_ns_[1] - recent_ns_[0]) {
      items_.pop_back();
      warnings.count(Fault::kDroppedData, warning_);
    }
  }

  [[nodiscard]] std::size_t size() const { return items_.size(); }
  [[nodiscard]] bool empty() const { return items_.empty(); }
  [[nodiscard]] std::int64_t first_stamp_ns() const { return items_.front().stamp_ns; }

  /// Going by the stamps of the latest measurements.
  [[nodiscard]] bool has_passed(std::int64_t stamp_ns) const {
    return recent_ns_[0] != kNever && now_ns() > stamp_ns;
  }
  /// Whether the first measurement has waited that long.
  [[nodiscard]] bool has_waited(std::int64_t wait_ns = kWaitNs) const {
    return !items_.empty() && has_passed(first_stamp_ns() + wait_ns);
  }

  /// Whether the first measurement follows the last that was taken, or a later one bears it out.
  [[nodiscard]] bool is_plausible() const {
    return !items_.empty() &&
           (first_stamp_ns() <= taken_ns_ + kWaitNs || (items_.size() > 1 && has_waited(-1)));
  }

  Item take() {
    Item item = std::move(items_.front());
    items_.pop_front();
    taken_ns_ = item.stamp_ns;
    return item;
  }

 private:
  static constexpr std::int64_t kNever = -kMaxStampNs - 1;
  static constexpr std::int64_t kMaxGapAtEndsNs = 60 * kSecondNs;

  /// The median of the last three stamps, which one wild stamp cannot move.
  [[nodiscard]] std::int64_t now_ns() const {
    const auto [least, most] = std::minmax(recent_ns_[0], recent_ns_[1]);
    return std::clamp(recent_ns_[2], least, most);
  }

  std::string warning_;
  std::deque<Item> items_;
  std::array<std::int64_t, 3> recent_ns_{kNever, kNever, kNever};
  std::int64_t taken_ns_ = kNever;
};

}  // namespace lissom
