#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cstring>

#include "archive/saved_map.hpp"
#include "cli/result_files.hpp"
#include "cli/visits.hpp"
#include "geodesy/earth.hpp"

namespace lissom {
namespace {

using simulation::Simulation;
using testing::AllOf;
using testing::HasSubstr;

class Georeferencing : public Visits {
 protected:
  static inline const Vector3 kAntenna{0.1, -0.2, 0.4};
  static inline const std::string kAntennaFlag = " --set gnss.antenna_in_imu=[0.1,-0.2,0.4]";

  /// With the world's origin so far east of the first's.
  static Pose earth_from_world(double east_m) {
    return geodesy::ecef_from_local(geodesy::ecef_of({49, 9, 100})) *
           Pose{Quaternion(Eigen::AngleAxisd(1, Vector3::UnitZ())), {east_m, 0, 0}};
  }

  void write_fixes(const std::string& file, const Simulation& truth, double east_m = 0,
                   double lag_s = 0.05) const {
    std::string text = "utc,latitude,longitude,height,sigma\n";
    for (int i = 0; i < 5 * truth.scenario().duration_s; ++i) {
      const std::int64_t stamp_ns = Simulation::stamp_at(0.2 * i);
      const geodesy::Geodetic place = geodesy::geodetic_of(
          earth_from_world(east_m) * (truth.imu_state(stamp_ns).world_from_body * kAntenna));
      text += fmt::format("{:.3f},{},{},{},0.01\n", 1e-9 * static_cast<double>(stamp_ns) + lag_s,
                          place.latitude_deg, place.longitude_deg, place.height_m);
    }
    scratch.write(file, text);
  }

  /// The largest, with nothing aligned.
  [[nodiscard]] double miss_m(const std::string& result, const Simulation& truth,
                              const Pose& frame_from_truth = earth_from_world(0),
                              const std::string& flags = "--crs EPSG:4978") const {
    prepare(fmt::format("export {} -o path.tum --force {}", result, flags));
    const std::string text = contents_of(scratch / "path.tum");
    double most_m = 0;
    for (const BodyState& state :
         read_poses(scratch.write("poses.tum", text.substr(text.find('\n') + 1)))) {
      const Vector3 expected =
          frame_from_truth * truth.imu_state(state.stamp_ns).world_from_body.translation;
      most_m = std::max(most_m, (state.world_from_body.translation - expected).norm());
    }
    return most_m;
  }
};

TEST_F(Georeferencing, TakesAFoldersFixesThroughRunExportAndRefine) {
  const Simulation truth = record("in", simulation::furnished_rooms(), brisk(9));
  write_fixes("in/gnss.csv", truth, 0, 7200.3);
  prepare("run in -o out --resolution 0.1 --crs utm" + kAntennaFlag);
  EXPECT_LT(miss_m("out", truth), 0.015);
  EXPECT_THAT(contents_of(scratch / "out/report.json"),
              AllOf(HasSubstr(R"("crs": "EPSG:32632")"), HasSubstr(R"("fixes": 45)"),
                    HasSubstr("absolute_m")));
  EXPECT_THAT(contents_of(scratch / "out/accuracy.html"),
              AllOf(HasSubstr("UTM zone 32N"), HasSubstr("only estimated")));

  prepare("export out -o map.las");
  const std::string las = contents_of(scratch / "map.las");
  EXPECT_THAT(las, HasSubstr("UTM zone 32N"));
  EXPECT_EQ(las[6] & 1, 1);
  std::uint32_t first = 0;
  double gps_time_s = 0;
  std::memcpy(&first, &las[96], sizeof first);
  std::memcpy(&gps_time_s, &las[first + 22], sizeof gps_time_s);
  EXPECT_NEAR(gps_time_s, 1.7e9 + 7200.3 + 18 - 315'964'800 - 1e9 + 4.5, 4.6);
  prepare("export out -o map.ply");
  EXPECT_THAT(contents_of(scratch / "map.ply").substr(0, 200),
              AllOf(HasSubstr("EPSG:32632"), HasSubstr("double x")));
  prepare("export out -o map.ply --force --crs world");
  EXPECT_THAT(contents_of(scratch / "map.ply").substr(0, 200), HasSubstr("float x"));

  prepare("refine in out -o refined --resolution 0.1");
  EXPECT_LT(miss_m("refined", truth), 0.015);
  prepare("run in -o bare --no-map" + kAntennaFlag);
  EXPECT_LT(miss_m("bare", truth), 0.015);
  prepare("run in -o found --localise out --no-gnss");
  EXPECT_LT(miss_m("found", truth), 0.02);
  prepare("run in -o out --resolution 0.1 --no-gnss --force");
  EXPECT_FALSE(std::filesystem::exists(scratch / "out/accuracy.html"));
  EXPECT_THAT(lissom("export out -o none.las --crs utm").err, HasSubstr("not tied"));
}

TEST_F(Georeferencing, RefusesWhatCannotWorkBeforeMapping) {
  write_fixes("fixes.csv", record("in", simulation::furnished_rooms(), brisk(1)));
  for (const auto& [flags, cause] : {std::pair{"--crs utm", "no fixes"},
                                     {"--gnss fixes.csv --crs EPSG:1", "PROJ knows"},
                                     {"--gnss fixes.csv --crs EPSG:25832+7837", "--geoid"},
                                     {"--gnss absent.nmea", "no such file"},
                                     {"--control in/imu.csv --crs EPSG:2193", "imu.csv"}}) {
    const Outcome outcome =
        lissom(std::string("run in -o out ") + flags, "export PROJ_NETWORK=OFF;");
    EXPECT_EQ(outcome.status, 2) << flags;
    EXPECT_THAT(outcome.err, HasSubstr(cause));
    EXPECT_FALSE(std::filesystem::exists(scratch / "out/trajectory.tum"));
  }
  EXPECT_THAT(lissom("info fixes.csv --json").out, HasSubstr(R"("fixes": 5)"));
}

TEST_F(Georeferencing, TiesSavedMapsWhichThenMergeWithoutOverlapAndTellCopiesApart) {
  const Simulation first = map("a", simulation::furnished_rooms(), brisk(8));
  const Simulation second = map("b", simulation::stairwell(), brisk(8, 2));
  write_fixes("a.csv", first);
  write_fixes("b.csv", second, 300);
  prepare("edit a-map --gnss a.csv -o a-tied" + kAntennaFlag);
  prepare("edit b-map --gnss b.csv -o b-tied" + kAntennaFlag);
  EXPECT_EQ(lissom("merge a-map b-map -o both").status, 1);
  prepare("merge a-tied b-tied -o both");
  EXPECT_LT(miss_m("both", first, earth_from_world(0), "--crs EPSG:4978 --only 1"), 0.02);
  EXPECT_LT(miss_m("both", second, earth_from_world(300), "--crs EPSG:4978 --only 2"), 0.03);

  prepare("run a -o here --localise a-tied --gnss a.csv");
  write_fixes("copy.csv", first, 2000);
  EXPECT_THAT(lissom("run a -o elsewhere --localise a-tied --gnss copy.csv").err,
              HasSubstr("is not in"));
}

TEST_F(Georeferencing, BridgesABareCorridorAndPlacesAPiece) {
  simulation::Scenario scenario = brisk(25);
  scenario.scanner.max_range_m = 6;
  const Simulation truth = record("in", simulation::bare_corridor(40), scenario);
  write_fixes("in/gnss.csv", truth);
  prepare("run in -o alone --no-map --no-gnss");
  prepare("run in -o out --no-map" + kAntennaFlag);
  EXPECT_LT(error_of("out", truth).rms_m, 0.4 * error_of("alone", truth).rms_m);

  scenario = brisk(40);
  scenario.scanner.dropout_from_s = 8;
  scenario.scanner.dropout_to_s = 32;
  const Simulation broken = record("broken", simulation::ring_corridor(), scenario);
  write_fixes("fixes.csv", broken);
  ASSERT_EQ(lissom("run broken -o pieces --no-imu --resolution 0.1").status, 3);
  prepare("edit pieces --gnss fixes.csv -o whole");
  EXPECT_LT(error_of("whole", broken, simulation::Body::kLidar).rms_m, 0.1);
}

TEST_F(Georeferencing, PinsPointsToTimesAndPlacesOfASite) {
  const Simulation truth = map("in", simulation::furnished_rooms(), brisk(10));
  const Pose site_from_truth{Quaternion(Eigen::AngleAxisd(2, Vector3::UnitZ())), {1000, 5000, 100}};
  std::string list = "name,east,north,height\n";
  std::string pins;
  for (const int time_s : {2, 4, 6, 9}) {
    const Vector3 foot =
        truth.imu_state(Simulation::stamp_at(time_s)).world_from_body * Vector3(0, 0, -1);
    const Vector3 listed = site_from_truth * foot;
    const Vector3 picked = error_of("in-map", truth).truth_from_estimate.inverse() * foot;
    list += fmt::format("<b>{},{},{},{}\n", time_s, listed.x(), listed.y(), listed.z());
    pins +=
        fmt::format("[[pin]]\nname = '<b>{}'\n", time_s) +
        (time_s < 5 ? fmt::format("time_s = {}\n", time_s)
                    : fmt::format("place = [{}, {}, {}]\n", picked.x(), picked.y(), picked.z()));
  }
  scratch.write("list.csv", list);
  scratch.write("pins.toml", pins);
  const Outcome unmatched = lissom("edit in-map --control list.csv -o none");
  EXPECT_EQ(unmatched.status, 3);
  EXPECT_THAT(unmatched.err, HasSubstr("not tied to the site"));
  EXPECT_EQ(lissom("export none -o none.las").status, 2);
  EXPECT_THAT(lissom("edit in-map --edits pins.toml -o refused").err,
              HasSubstr("needs a control list"));

  prepare("edit none --edits pins.toml -o out --set control.foot_in_imu=[0,0,-1]");
  EXPECT_LT(miss_m("out", truth, site_from_truth, ""), 0.015);
  const SavedMap saved(scratch / "out");
  for (const SurveyedPoint& point : saved.summary().georeference->points)
    EXPECT_EQ(point.found_as, "pin");
  EXPECT_THAT(contents_of(scratch / "out/accuracy.html"),
              AllOf(HasSubstr("&#60;b&#62;2"), testing::Not(HasSubstr("<b>"))));
  prepare("refine in out -o refined --resolution 0.1");
  EXPECT_LT(miss_m("refined", truth, site_from_truth, ""), 0.015);
}

}  // namespace
}  // namespace lissom
