#include <gmock/gmock.h>

#include <cstring>

#include "output/report.hpp"
#include "output/surfel_ply.hpp"
#include "output/trajectory_files.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

std::string written_by(const std::function<void(OutputFile&)>& fill) {
  const ScratchFolder scratch;
  OutputFile file(scratch / "file", "file");
  fill(file);
  file.close();
  return contents_of(scratch / "file");
}

std::string without_layout(std::string json) {
  std::erase_if(json, [](char letter) { return letter == ' ' || letter == '\n'; });
  return json;
}

TEST(Stamps, KeepEveryNanosecond) {
  EXPECT_EQ(stamp_as_seconds(1'700'000'000'000'000'001), "1700000000.000000001");
  EXPECT_EQ(stamp_as_seconds(-50'000'000), "-0.050000000");
}

TEST(Tum, PutsTheQuaternionsRealPartLast) {
  const std::vector<BodyState> states{{1'500'000'000, {{0.8, 0, 0.6, 0}, {1, 2, -3}}}};
  EXPECT_EQ(written_by([&](OutputFile& file) { write_tum(file, states); }),
            "1.500000000 1.000000 2.000000 -3.000000 0.000000000 0.600000000 0.000000000 "
            "0.800000000\n");
}

TEST(StatesCsv, EachValueStandsUnderItsName) {
  std::vector<BodyState> states{{2'000'000'000, {}, {0.5, 0, -1.5}}};
  states[0].covariance(0, 1) = 3e-6;
  states[0].covariance(2, 3) = -4e-7;
  states[0].covariance(5, 5) = 5e-8;
  std::istringstream text(written_by([&](OutputFile& file) { write_states_csv(file, states); }));
  std::string header;
  text >> header;
  std::istringstream names(header);
  std::map<std::string, double> row;
  for (std::string name; std::getline(names, name, ',');) (text >> row[name]).ignore();

  EXPECT_EQ(row.size(), 1U + 3 + 21 + 1);
  std::erase_if(row, [](const auto& entry) { return entry.second == 0; });
  EXPECT_EQ(row, (decltype(row){{"time", 2},
                                {"vx", 0.5},
                                {"vz", -1.5},
                                {"cov_x_y", 3e-6},
                                {"cov_z_rx", -4e-7},
                                {"cov_rz_rz", 5e-8},
                                {"recording", 1}}));
}

TEST(SurfelPly, RowsFollowTheHeaderInItsOrder) {
  const std::vector<DenseSurfel> batch{{{1, 2, 3}, {4, 5, 6}, 7, 8, 9, 10, 11, {}, true}};
  const std::string bytes = written_by([&](OutputFile& file) {
    write_ply_header(file, 2);
    write_ply_surfels(file, batch);
    write_ply_surfels(file, {});
    write_ply_surfels(file, batch);
  });
  const std::string header =
      "ply\nformat binary_little_endian 1.0\ncomment Written by Lissom\nelement vertex 2\n"
      "property float x\nproperty float y\nproperty float z\n"
      "property float nx\nproperty float ny\nproperty float nz\n"
      "property float radius\nproperty float scalar_sigma\nproperty float scalar_count\n"
      "property float scalar_intensity\nproperty float scalar_time\n"
      "property float scalar_doubt\nend_header\n";
  std::array<float, 12> last{};
  ASSERT_EQ(bytes.size(), header.size() + 2 * sizeof(last));
  EXPECT_THAT(bytes, testing::StartsWith(header));
  std::memcpy(last.data(), &bytes[header.size() + sizeof(last)], sizeof(last));
  EXPECT_THAT(last, testing::ElementsAre(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 1));
}

TEST(SurfelPly, ColourFollowsTheNormalAsThreeBytes) {
  const std::vector<DenseSurfel> batch{{{1, 2, 3}, {4, 5, 6}, 7, 8, 9, 10, 11, {'r', 'g', 'b'}}};
  const std::string bytes = written_by([&](OutputFile& file) {
    write_ply_header(file, 1, true);
    write_ply_surfels(file, batch, true);
  });
  EXPECT_THAT(bytes, testing::HasSubstr("float nz\nproperty uchar red\nproperty uchar green\n"
                                        "property uchar blue\nproperty float radius\n"));
  const std::string row = bytes.substr(bytes.find("end_header\n") + 11);
  ASSERT_EQ(row.size(), 51);
  EXPECT_EQ(row.substr(24, 3), "rgb");
  float radius_m = 0;
  std::memcpy(&radius_m, &row[27], sizeof(radius_m));
  EXPECT_EQ(radius_m, 7);
}

TEST(ReportJson, HasTheDocumentedFields) {
  Report report;
  report.input = {1.5, 2, 3, 4, 5};
  report.mapper.used_imu = true;
  report.mapper.calibration = {{{0.8, 0, 0.6, 0}, {1, 2, 3}}, 0.25, {4, 5, 6}, {7, 8, 9}};
  report.mapper.surfels = 100;
  report.mapper.resolution_m = 0.02;
  report.mapper.area_m2 = 0.04;
  report.mapper.tracking = {2, true, false, {1'250'000'000}};
  report.stage_times = {{"tracking", 0.5}};
  report.wall_s = 0.75;
  report.mapper.verdict = Verdict::kDoubtful;
  report.mapper.accuracy = {0.5};
  report.mapper.findings = {{"a-code", "Fog", "Wait", 1, {}, Verdict::kDoubtful}};
  report.mapper.warnings = {"Fog"};
  report.mapper.notes = {"Fine"};
  report.mapper.lidars = {{"/a", Pose()}, {"/b"}};
  report.peak_memory_mb = 64;
  EXPECT_THAT(without_layout(as_json(report)), testing::EndsWith(without_layout(R"(
        "body_frame": "imu", "verdict": "doubtful", "accuracy": {"trajectory_m": 0.5},
        "findings": [{"code": "a-code", "text": "Fog", "advice": "Wait", "from_s": 1.0,
                      "to_s": null, "verdict": "doubtful"}],
        "notes": ["Fine"], "warnings": ["Fog"],
        "input": {"seconds": 1.5, "sweeps": 2, "points": 3, "imu_samples": 4, "images": 5,
                  "fixes": 0, "odometry_samples": 0},
        "calibration": {"imu_lag_s": 0.25, "imu_lag_drift": 0.0,
                        "lidar_pose_in_imu": [1.0, 2.0, 3.0, 0.0, 0.6, 0.0, 0.8],
                        "gyro_bias": [4.0, 5.0, 6.0], "accel_bias": [7.0, 8.0, 9.0],
                        "lidars": [{"topic": "/a", "pose_in_body": [1.0, 2.0, 3.0, 0.0, 0.6, 0.0, 0.8]},
                                   {"topic": "/b"}]},
        "map": {"surfels": 100, "resolution_m": 0.02, "area_m2": 0.04},
        "tracking": {"pieces": 2, "ends_lost": true, "stamps_at_sweep_end": false,
                     "restarts": [1.25], "sweeps_are_instants": false, "rides": []}, "loops": [],
        "timing": {"wall_s": 0.75, "tracking_s": 0.5}, "peak_memory_mb": 64.0})")));
}

TEST(ReportJson, SurvivesQuotesAndBytesThatAreNotUtf8) {
  RecordingDescription description;
  description.warnings = {"\"caf\xE9\".bag"};
  EXPECT_THAT(as_json(description), testing::HasSubstr("\"\\\"caf\uFFFD\\\".bag\""));
}

}  // namespace
}  // namespace lissom
