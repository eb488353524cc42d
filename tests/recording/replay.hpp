#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <string>
#include <vector>

#include "common/error.hpp"
#include "recording/recording.hpp"
#include "recording/writers/containers.hpp"
#include "support/scratch_folder.hpp"

namespace lissom::writers {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;
using testing::IsEmpty;

/// All that a recording gives.
struct Replay {
  std::vector<Sweep> sweeps;
  std::vector<ImuSample> samples;
  std::vector<Image> images;
  Rig rig;
  InputTotals totals;
  std::vector<std::string> warnings;
  std::vector<ResultFinding> findings;
  std::vector<std::string> notes;
  std::vector<WheelOdometry> wheels;
};

/// Reads to the end, and fails the test wherever the stream breaks what Recording promises.
Replay replay(const std::filesystem::path& input, const Settings& settings = {});
Replay replay_pieces(const std::vector<std::filesystem::path>& inputs,
                     const Settings& settings = {});
/// The same, from an MCAP file of these events in the order of their arrival.
Replay replay_events(const std::vector<Event>& events, const Settings& settings = {});

/// The message of the error that reading ends in.
std::string refusal_of(const std::filesystem::path& input, const Settings& settings = {});

/// Expects the returns of ring(), fired evenly over 0.1 s from `start_ns`.
void expect_timed_ring(const Sweep& sweep, std::int64_t start_ns, double tolerance_s = 1e-6);

/// `count` sweeps at 10 Hz, each the event that `make` gives for its start in seconds.
std::vector<Event> every_tenth_second(int count, const std::function<Event(double)>& make);

}  // namespace lissom::writers
