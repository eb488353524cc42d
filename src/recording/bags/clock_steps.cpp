#include "recording/bags/clock_steps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "recording/stamps.hpp"

namespace lissom {
namespace {

/// A smaller step cannot be told from a late delivery.
constexpr std::int64_t kLeastStepNs = kSecondNs / 2;
/// The least delay of each second stays this near to the last, unless the recorder falls behind or
/// the recording was made at another speed.
constexpr std::int64_t kSteadyNs = kSecondNs / 50;
/// A new delay must last. Old messages that come at once do not keep one.
constexpr int kConfirmingMessages = 3;
constexpr std::int64_t kConfirmingNs = kSecondNs / 8;
constexpr std::int64_t kSameDelayNs = kSecondNs / 10;
constexpr std::int64_t kLongestDoubtNs = 2 * kSecondNs;
constexpr std::size_t kRememberedSteps = 4;
/// Stamps begin again if they go back to within this of the first, or of a simulator's zero.
constexpr std::int64_t kStartNs = 2 * kSecondNs;
constexpr std::int64_t kLongestSimulationNs = 100'000'000 * kSecondNs;
/// Too long for tracking to bridge.
constexpr std::int64_t kRestartPauseNs = 5 * kSecondNs;

}  // namespace

void ClockSteps::Run::add(std::int64_t arrival_ns, std::int64_t delay_ns) {
  if (messages == 0) *this = {arrival_ns, delay_ns, 0};
  least_delay_ns = std::min(least_delay_ns, delay_ns);
  ++messages;
}

void ClockSteps::Clock::accept(std::int64_t stamp_ns, std::int64_t arrival_ns) {
  latest_ns = stamp_ns;
  doubtful = {};
  recent.add(arrival_ns, bounded_stamp(arrival_ns - stamp_ns));
  if (arrival_ns - recent.first_arrival_ns < kSecondNs) return;
  // Until the first steady second, as while a driver starts, nothing is usual yet.
  is_steady = usual_delay_ns && std::abs(recent.least_delay_ns - *usual_delay_ns) < kSteadyNs;
  was_steady = was_steady || is_steady;
  if (is_steady || !was_steady) usual_delay_ns = recent.least_delay_ns;
  recent = {};
}

void ClockSteps::Clock::count_dropped(Warnings& warnings) {
  if (dropped > 0)
    warnings.count(Fault::kDroppedData, dropped_for_their_stamps(plural),
                   std::exchange(dropped, 0));
}

bool ClockSteps::Clock::is_in_doubt(std::int64_t stamp_ns, std::int64_t delay_ns) const {
  if (!is_steady) return false;
  const std::int64_t excess_ns = delay_ns - *usual_delay_ns;
  if (std::abs(excess_ns) < kLeastStepNs) return false;
  if (doubtful.messages > 0) return true;
  return excess_ns < 0 ? stamp_ns - latest_ns > kLeastStepNs : stamp_ns < latest_ns;
}

ClockSteps::Step ClockSteps::shared(const Step& step) {
  for (const Step& known : steps_) {
    if (std::abs(known.size_ns - step.size_ns) < kSameDelayNs) return known;
  }
  if (steps_.size() == kRememberedSteps) steps_.erase(steps_.begin());
  return steps_.emplace_back(step);
}

void ClockSteps::take_step(Clock& clock, const std::string& topic, std::int64_t stamp_ns,
                           Warnings& warnings) {
  const std::int64_t size_ns = bounded_stamp(*clock.usual_delay_ns - clock.doubtful.least_delay_ns);
  const bool is_at_start = std::abs(stamp_ns - *clock.first_ns) < kStartNs ||
                           (stamp_ns < kStartNs && *clock.first_ns < kLongestSimulationNs);
  const Step step = shared({size_ns, is_at_start && size_ns < -kStartNs});
  clock.shift_ns = bounded_stamp(clock.shift_ns - step.size_ns);
  clock.dropped = 0;
  if (!step.is_restart) {
    warnings.count(
        Fault::kClockMended,
        fmt::format("The clock of {} was set in mid-recording; going by the arrival times, its "
                    "later stamps "
                    "were moved to follow the earlier, and a few messages were dropped. Steps",
                    topic));
    return;
  }
  clock.shift_ns = bounded_stamp(clock.shift_ns + kRestartPauseNs);
  *clock.usual_delay_ns -= kRestartPauseNs;
  clock.recent = {};
  if (clock.plural != "sweeps") return;
  const double at_s = seconds_of(clock.latest_ns - *clock.first_ns);
  warnings.add(finding_of(
      Fault::kRecordingRestarts,
      fmt::format("At {:.1f} s the stamps begin again, as when a bag is played in a loop or a "
                  "simulator is reset. What follows is mapped as another pass, after a pause",
                  at_s),
      at_s, at_s + seconds_of(kRestartPauseNs)));
}

std::optional<std::int64_t> ClockSteps::shift_ns(const std::string& topic, std::string_view plural,
                                                 std::int64_t stamp_ns, std::int64_t arrival_ns,
                                                 Warnings& warnings) {
  Clock& clock = clocks_[topic];
  clock.plural = plural;
  if (!clock.first_ns) clock.first_ns = stamp_ns;
  const auto shifted_ns = [&] { return bounded_stamp(stamp_ns + clock.shift_ns); };
  const std::int64_t delay_ns = bounded_stamp(arrival_ns - shifted_ns());
  if (clock.is_in_doubt(shifted_ns(), delay_ns)) {
    Run& run = clock.doubtful;
    if (run.messages == 0) clock.doubt_began_ns = arrival_ns;
    if (std::abs(delay_ns - run.least_delay_ns) > kSameDelayNs) run = {};
    run.add(arrival_ns, delay_ns);
    if (run.messages >= kConfirmingMessages && arrival_ns - run.first_arrival_ns >= kConfirmingNs) {
      take_step(clock, topic, stamp_ns, warnings);
    } else if (arrival_ns - clock.doubt_began_ns < kLongestDoubtNs) {
      ++clock.dropped;
      return std::nullopt;
    } else {
      clock.is_steady = false;
    }
  }
  clock.count_dropped(warnings);
  clock.accept(shifted_ns(), arrival_ns);
  return clock.shift_ns;
}

void ClockSteps::finish(Warnings& warnings) {
  for (auto& [topic, clock] : clocks_) clock.count_dropped(warnings);
}

}  // namespace lissom
