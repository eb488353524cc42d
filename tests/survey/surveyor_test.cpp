#include <gmock/gmock.h>

#include "loops/segments.hpp"
#include "survey/drifting_walk.hpp"

namespace lissom::survey {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;
using State = SurveyedPoint::State;

constexpr std::uint32_t kSeeds = 8;
constexpr std::int64_t kHourNs = 3'600'000'000'000;
constexpr double kMetreDeg = 9e-6;

std::vector<std::string> codes_of(const Tied& tied) {
  std::vector<std::string> codes;
  for (const ResultFinding& finding : tied.remarks.findings) codes.push_back(finding.code);
  return codes;
}

Tied tie_by(DriftingWalk& walk, Receiver receiver) {
  Survey survey{.receivers = {std::move(receiver)}, .crs = "utm"};
  return walk.tie(survey);
}

/// Read as it stands, and with its axes swapped.
Tied tie_by(DriftingWalk& walk, std::vector<ControlPoint> points, std::vector<Mark> pins = {}) {
  std::vector<ListReading> readings{{points}};
  for (ControlPoint& point : points) std::swap(point.position.x(), point.position.y());
  readings.push_back({points, true});
  Survey survey{.marks = std::move(pins), .is_site = true};
  return walk.tie(survey, readings);
}

TEST(Fixes, GiveTheHeadingTheAntennaAndAnyOffsetBetweenTheClocks) {
  std::uint32_t seed = 0;
  for (const std::int64_t lag_ns : {std::int64_t{70'000'000}, 2 * kHourNs + 350'000'000,
                                    -1'699'999'876'543'000'000, -std::int64_t{18'200'000'000}}) {
    DriftingWalk walk({.seed = ++seed});
    const Tied tied = tie_by(walk, walk.receive({.lag_ns = lag_ns}));
    ASSERT_EQ(tied.georeference.receivers.size(), 1) << seed;
    const ReceiverFit& fit = tied.georeference.receivers[0];
    EXPECT_NEAR(fit.lag_s, 1e-9 * static_cast<double>(lag_ns), 0.01);
    EXPECT_LT((fit.antenna_in_body - DriftingWalk::kAntenna).norm(), 0.04);
    EXPECT_LT(walk.error_m(tied), 0.045);
    EXPECT_EQ(tied.georeference.crs, "EPSG:32756");
    EXPECT_THAT(codes_of(tied), IsEmpty());
  }
}

TEST(Fixes, TakeOutFarMoreDriftThanWasExpected) {
  double mean_left = 0;
  for (std::uint32_t seed = 1; seed <= kSeeds; ++seed) {
    DriftingWalk walk({.seed = seed, .drift_factor = 20});
    const double before_m = walk.shape_error_m();
    const Tied tied = tie_by(walk, walk.receive({}));
    mean_left += walk.shape_error_m() / before_m / kSeeds;
    EXPECT_LT(walk.error_m(tied), 3 * *tied.absolute_m) << seed;
  }
  EXPECT_LT(mean_left, 0.3);
}

TEST(Fixes, ThatArePoorNeverMakeTheShapeWorseWhateverTheyClaim) {
  for (const ReceiverPlan& plan :
       {ReceiverPlan{2.5, 1.2}, {0.35, 0.01}, {1.5, 0, 0}, {0.3, 0.1, 0}}) {
    double before_m = 0;
    double after_m = 0;
    for (std::uint32_t seed = 1; seed <= kSeeds; ++seed) {
      DriftingWalk walk({.seed = seed});
      before_m += walk.shape_error_m();
      const Tied tied = tie_by(walk, walk.receive(plan));
      after_m += walk.shape_error_m();
      ASSERT_TRUE(tied.absolute_m) << seed;
      EXPECT_LT(walk.error_m(tied), 3 * *tied.absolute_m) << plan.sigma_m << " " << seed;
    }
    EXPECT_LT(after_m, 1.05 * before_m) << plan.sigma_m;
  }
}

TEST(Fixes, ThatAreWrongFloatingWildOrMissingDoNoHarm) {
  for (std::uint32_t seed = 1; seed <= kSeeds; ++seed) {
    DriftingWalk walk({.seed = seed});
    Receiver receiver = walk.receive({});
    std::vector<Fix>& fixes = receiver.fixes;
    std::copy_n(walk.receive({.sigma_m = 0.35}).fixes.begin() + 400, 120, fixes.begin() + 400);
    for (int i = 100; i < 150; ++i) fixes[i].latitude_deg += 0.4 * kMetreDeg;
    for (int i = 200; i < 260; i += 6) fixes[i].longitude_deg += (i == 200 ? 1e6 : 30) * kMetreDeg;
    fixes.erase(fixes.begin() + 550, fixes.begin() + 650);
    const Tied tied = tie_by(walk, receiver);
    EXPECT_LT(walk.error_m(tied), 0.06) << seed;
    EXPECT_GE(tied.georeference.fixes_rejected, 50) << seed;
    EXPECT_THAT(codes_of(tied), ElementsAre("fixes-rejected"));
  }
}

TEST(Fixes, JoinPiecesWithOrWithoutAnImu) {
  for (const bool has_imu : {true, false}) {
    DriftingWalk walk({.lost_s = 80, .has_imu = has_imu});
    const Tied tied = tie_by(walk, walk.receive({}));
    EXPECT_EQ(loops::list_segments(walk.atlas).size(), 1);
    EXPECT_LT(walk.error_m(tied), 0.05);
  }
}

TEST(Fixes, OfAnotherWalkPlaceNothing) {
  for (std::uint32_t seed = 1; seed <= kSeeds; ++seed) {
    DriftingWalk walk({.seed = seed});
    const Tied tied =
        tie_by(walk, DriftingWalk({.seed = seed + 100, .speed_m_s = 1.8, .winding = -0.6})
                         .receive({.lag_ns = kHourNs}));
    EXPECT_THAT(codes_of(tied), ElementsAre("not-georeferenced")) << seed;
  }
}

TEST(ControlPoints, AreMatchedWithoutNamesAndEachFaultIsNamed) {
  for (std::uint32_t seed = 1; seed <= kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    DriftingWalk walk({.seed = seed, .duration_s = 220, .drift_factor = 3, .rest_period_s = 18});
    std::vector<ControlPoint> points = walk.rested_points();
    points.erase(points.begin() + 6);  // That rest was only a pause.
    points[2].position.z() += 0.9;
    points[4].position.x() += 10;
    points[8].is_check = true;
    points.push_back({"far", points[0].position + Vector3(17.3, -21.4, 0.4)});
    for (ControlPoint& point : points) std::swap(point.position.x(), point.position.y());
    const Tied tied = tie_by(walk, points);
    EXPECT_LT(walk.error_m(tied), 0.04);
    for (std::size_t i = 0; i < points.size(); ++i)
      EXPECT_EQ(tied.georeference.points[i].state, i == 2 || i == 4         ? State::kRejected
                                                   : i + 1 == points.size() ? State::kUnseen
                                                                            : State::kUsed)
          << i;
    EXPECT_NEAR(tied.georeference.points[2].residual_m.z(), -0.9, 0.1);
    EXPECT_THAT(codes_of(tied), ElementsAre("control-axes-swapped", "control-rejected",
                                            "control-rejected", "control-unseen"));
  }
}

TEST(ControlPoints, ThatAreChecksTakeNoPartAndShowAnError) {
  const auto tie_with_checks_off = [](double off_m) {
    DriftingWalk walk({.rest_period_s = 15});
    std::vector<ControlPoint> points = walk.rested_points();
    for (const int i : {3, 6})
      points[i] = {points[i].name, points[i].position + Vector3(off_m, 0, 0), true};
    const Tied tied = tie_by(walk, points);
    return std::pair(walk.error_m(tied), codes_of(tied));
  };
  EXPECT_NEAR(tie_with_checks_off(0.15).first, tie_with_checks_off(0).first, 1e-4);
  EXPECT_THAT(tie_with_checks_off(0).second, IsEmpty());
  EXPECT_THAT(tie_with_checks_off(0.15).second, ElementsAre("check-points-off"));
}

TEST(ControlPoints, ThatAreTooFewInALineOrOfAnotherSiteGiveAFinding) {
  DriftingWalk straight({.winding = 0, .rest_period_s = 23});
  EXPECT_THAT(codes_of(tie_by(straight, straight.rested_points())), Contains("control-weak"));
  for (std::uint32_t seed = 1; seed <= kSeeds; ++seed) {
    DriftingWalk walk({.seed = seed, .rest_period_s = 15});
    const auto others =
        DriftingWalk({.seed = seed + 100, .speed_m_s = 1.7, .winding = -0.6, .rest_period_s = 19})
            .rested_points();
    EXPECT_THAT(codes_of(tie_by(walk, others)), ElementsAre("not-georeferenced")) << seed;
  }
  DriftingWalk walk({.duration_s = 40, .rest_period_s = 30});
  const std::vector<ControlPoint> two = walk.rested_points();
  EXPECT_THAT(codes_of(tie_by(walk, two)), ElementsAre("not-georeferenced"));
  const Tied pinned =
      tie_by(walk, two,
             {{Mark::Kind::kPin, 0, 1'700'000'001'000'000'000, DriftingWalk::kFoot, false, "P1"}});
  EXPECT_THAT(codes_of(pinned), Contains("control-weak"));
  EXPECT_LT(walk.error_m(pinned), 0.1);
}

}  // namespace
}  // namespace lissom::survey
