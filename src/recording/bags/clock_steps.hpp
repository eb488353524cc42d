#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "recording/warnings.hpp"

namespace lissom {

/// Takes out the steps that a sensor's clock makes in mid-recording, as when it locks on to PTP or
/// GPS time. A leap of the stamps is a step, and no gap, if the arrival times do not share it.
/// Stamps that begin again, as when a bag is played in a loop, are followed by a pause: the rig is
/// then somewhere else.
class ClockSteps {
 public:
  /// Takes a topic's messages in the order of their arrival, and returns what to add to the stamp.
  /// Nothing while it is in doubt, which costs a lone wild stamp, or the first few after a step.
  std::optional<std::int64_t> shift_ns(const std::string& topic, std::string_view plural,
                                       std::int64_t stamp_ns, std::int64_t arrival_ns,
                                       Warnings& warnings);
  /// Counts the messages that are still in doubt at the end.
  void finish(Warnings& warnings);

 private:
  /// Messages that have about the same delay, from the shifted stamp to the arrival.
  struct Run {
    std::int64_t first_arrival_ns = 0;
    std::int64_t least_delay_ns = 0;
    int messages = 0;

    void add(std::int64_t arrival_ns, std::int64_t delay_ns);
  };

  struct Clock {
    std::string plural;  ///< What its messages are called.
    std::int64_t shift_ns = 0;
    std::optional<std::int64_t> first_ns;
    std::int64_t latest_ns = 0;
    std::optional<std::int64_t> usual_delay_ns;
    bool is_steady = false;  ///< The delay of late has been the usual one, so arrivals can tell.
    bool was_steady = false;
    Run recent;
    Run doubtful;
    std::int64_t doubt_began_ns = 0;
    std::int64_t dropped = 0;  ///< Since then.

    void accept(std::int64_t stamp_ns, std::int64_t arrival_ns);
    void count_dropped(Warnings& warnings);
    [[nodiscard]] bool is_in_doubt(std::int64_t stamp_ns, std::int64_t delay_ns) const;
  };

  struct Step {
    std::int64_t size_ns = 0;
    bool is_restart = false;
  };

  /// Sensors on one clock step together, and must stay together to the nanosecond.
  Step shared(const Step& step);
  void take_step(Clock& clock, const std::string& topic, std::int64_t stamp_ns, Warnings& warnings);

  std::map<std::string, Clock> clocks_;
  std::vector<Step> steps_;  ///< The latest.
};

}  // namespace lissom
