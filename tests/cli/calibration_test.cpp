#include <gmock/gmock.h>

#include <csignal>

#include "cli/result_files.hpp"
#include "cli/visits.hpp"

namespace lissom {
namespace {

using simulation::Simulation;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class WornRig : public Visits {
 protected:
  [[nodiscard]] double surface_error_m(const std::string& result) const {
    return simulation::surface_error_m(read_ply_positions(scratch / result / "map.ply"), truth,
                                       error_of(result, truth).truth_from_estimate);
  }

  const Simulation truth = record("in", simulation::furnished_rooms(),
                                  {.duration_s = 24,
                                   .walk = {.speed_m_s = 1.5},
                                   .scanner = {.firings = 600, .wear = 1},
                                   .imu = {.wear = 1}});
  const std::string run = "run in --resolution 0.04 ";
};

TEST_F(WornRig, IsCalibratedFromTheStartAndForItsNextRecording) {
  prepare(run + "-o plain --set calibration.learn=false");
  prepare(run + "-o out");
  EXPECT_LT(surface_error_m("out"), std::min(0.003, surface_error_m("plain") / 2));
  EXPECT_LT(error_of("out", truth).rms_m, 0.003);
  prepare(run + "-o one --threads 1");
  EXPECT_TRUE(contents_of(scratch / "one/map.ply") == contents_of(scratch / "out/map.ply"));
  EXPECT_THAT(contents_of(scratch / "out/report.html"), HasSubstr("ranges were off by"));
  EXPECT_THAT(contents_of(scratch / "plain/calibration.toml"),
              AllOf(HasSubstr("pose_in_imu"), Not(HasSubstr("laser_range_m"))));

  scratch.write("none.toml", "");
  prepare("edit out --edits none.toml -o edited");
  EXPECT_THAT(contents_of(scratch / "edited/calibration.toml"), HasSubstr("laser_range_m"));

  prepare(run + "-o short --to 5");
  prepare(run + "-o known --to 5 --config out/calibration.toml");
  EXPECT_LT(surface_error_m("known"), 0.6 * surface_error_m("short"));

  prepare("refine in plain -o refined --resolution 0.04");
  EXPECT_LT(surface_error_m("refined"), 0.003);
  EXPECT_THAT(contents_of(scratch / "refined/calibration.toml"), HasSubstr("laser_range_m"));

  const Outcome wrong = lissom(run + "-o none --set calibration.gyro_scale=[0.1]");
  EXPECT_EQ(wrong.status, 2);
  EXPECT_THAT(wrong.err, HasSubstr("a list of 9 numbers"));
}

TEST_F(WornRig, EndsAsSharpAfterAnInterruption) {
  const std::string words = run + "-o out --set run.checkpoint_s=1";
  ASSERT_EQ(interrupt_lissom(words, SIGINT).status, 130);
  EXPECT_GT(read_ply_positions(scratch / "out/map.ply").size(), 10'000);
  prepare(words + " --resume");
  EXPECT_LT(surface_error_m("out"), 0.003);
}

}  // namespace
}  // namespace lissom
