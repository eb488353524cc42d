#include "simulation/recording_writer.hpp"

#include <gmock/gmock.h>

#include "common/error.hpp"
#include "support/scratch_folder.hpp"

namespace lissom::simulation {
namespace {

bool write_walk(const ScratchFolder& folder, double duration_s, double give_up_s = 10) {
  Scenario scenario;
  scenario.duration_s = duration_s;
  scenario.scanner.firings = 10;
  Simulation simulation(furnished_rooms(), scenario);
  return write_recording(simulation, folder.path(), true,
                         [&](double written_s) { return written_s < give_up_s; });
}

TEST(RecordingWriter, AShorterSimulationLeavesNoScanOfTheOneItReplaces) {
  const ScratchFolder folder;
  ASSERT_TRUE(write_walk(folder, 0.5));
  ASSERT_TRUE(write_walk(folder, 0.2));
  EXPECT_THAT(names_in(folder / "scans"), testing::ElementsAre("000000.pcd", "000001.pcd"));
  EXPECT_EQ(contents_of(folder / "times.txt"), "1700000000.000000000\n1700000000.100000000\n");
}

TEST(RecordingWriter, NeverReplacesARealRecording) {
  const ScratchFolder folder;
  folder.write("scans/000000.pcd", "precious");
  EXPECT_THROW(write_walk(folder, 0.2), UsageError);
  EXPECT_EQ(contents_of(folder / "scans/000000.pcd"), "precious");
}

TEST(RecordingWriter, LeavesNothingWhenToldToStop) {
  const ScratchFolder folder;
  EXPECT_FALSE(write_walk(folder, 0.5, 0.2));
  EXPECT_THAT(names_in(folder.path()), testing::IsEmpty());
}

}  // namespace
}  // namespace lissom::simulation
