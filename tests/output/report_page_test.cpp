#include "output/report_page.hpp"

#include <gmock/gmock.h>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

using testing::HasSubstr;

/// Along x at 1 m/s, for ten seconds.
std::vector<BodyState> straight_walk() {
  std::vector<BodyState> states(11);
  for (int i = 0; i < 11; ++i) {
    states[i].stamp_ns = (100 + i) * std::int64_t{1'000'000'000};
    states[i].world_from_body.translation.x() = i;
  }
  return states;
}

std::string page_of(const Report& report) {
  const std::vector<BodyState> walk = straight_walk();
  return as_page(report, draw_views(MapSample(0), walk), walk, walk);
}

TEST(ReportPage, KeepsNamesAndWarningsAsText) {
  Report report;
  report.input_name = "</title><b>{0}.bag";
  report.mapper.findings = {{"<b>", "Skipped messages on /<b onclick='a'>&amp;", "<b>"}};
  report.mapper.notes = {"<b>"};
  EXPECT_THAT(page_of(report),
              testing::AllOf(testing::Not(HasSubstr("<b>")), testing::Not(HasSubstr("<b ")),
                             HasSubstr("<h1>&#60;/title&#62;&#60;b&#62;{0}.bag</h1>"),
                             HasSubstr("onclick=&#39;a&#39;&#62;&#38;amp;")));
}

TEST(ReportPage, GivesTheVerdictWithTheExpectedError) {
  Report report;
  report.mapper.accuracy.trajectory_m = 0.017;
  EXPECT_THAT(page_of(report),
              HasSubstr(R"(class="good">Good. The positions are expected to be 17 mm off)"));
  report.mapper.verdict = Verdict::kDoubtful;
  EXPECT_THAT(page_of(report), HasSubstr(R"(class="doubtful">Doubtful)"));
  report.mapper.verdict = Verdict::kBad;
  EXPECT_THAT(page_of(report), HasSubstr(R"(class="bad">Bad: do not use)"));
}

TEST(ReportPage, TellsTimesThatCanBeGivenToFrom) {
  Report report;
  report.from_s = 30;
  report.mapper.weak_stretches = {{102'000'000'000, 120'000'000'000, "Fog"}};
  report.mapper.loops = {{.stamp_ns = 104'500'000'000, .correction_m = 0.25}};
  EXPECT_THAT(page_of(report),
              testing::AllOf(HasSubstr("<td>32.0 s</td><td>50.0 s</td><td>Fog</td>"),
                             HasSubstr("<td>34.5 s</td><td>Overlap</td><td>0.250 m</td>")));
}

TEST(MapViews, LayTheLongestWallAlongThePage) {
  const Quaternion turn = exp_rotation({0, 0, 1.2});
  std::vector<DenseSurfel> wall;
  for (int i = 0; i <= 2000; ++i) {
    wall.push_back({turn * Vector3(0.01 * i, 0, 0), (turn * Vector3::UnitY()).cast<float>()});
  }
  MapSample sample(wall.size());
  sample.add(wall);
  const MapView plan = draw_views(sample, {}).plan;
  const Eigen::Vector2d span = plan.pixel_of(wall.back().position) - plan.pixel_of({0, 0, 0});
  EXPECT_NEAR(std::abs(span.x()) * plan.pixel_m, 20, 1e-3);
  EXPECT_NEAR(span.y(), 0, 0.01);
}

}  // namespace
}  // namespace lissom
