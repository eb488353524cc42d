#include "survey/list_readings.hpp"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "common/error.hpp"
#include "geodesy/earth.hpp"
#include "support/message_of.hpp"
#include "support/scratch_folder.hpp"

namespace lissom::survey {
namespace {

using testing::HasSubstr;

std::vector<ListReading> readings_of(const std::string& text, const std::string& crs,
                                     const std::string& unit = "") {
  const ScratchFolder folder;
  return read_list(
      {.control = {.file = folder.write("list.csv", text), .unit = unit}, .crs = {crs}});
}

TEST(ListReadings, InACrsAreThoseThatLieInItInAnyUnit) {
  const Vector3 metres(458838.4, 5428647.5, 114.5);
  const auto row = [](const Vector3& values) {
    return fmt::format("1,{},{},{}\n", values.y(), values.x(), values.z());
  };
  const std::vector<ListReading> plain = readings_of(row(metres), "EPSG:32632");
  ASSERT_EQ(plain.size(), 1);
  EXPECT_TRUE(plain[0].is_swapped);
  EXPECT_NEAR(geodesy::geodetic_of(plain[0].middle()).latitude_deg, 49.00935, 1e-5);
  for (const auto& readings :
       {readings_of(row(metres / geodesy::kFootM), "EPSG:32632", "ft"),
        readings_of("id,N (US ft),E (US ft),Z\n" + row(metres / geodesy::kSurveyFootM),
                    "EPSG:32632")}) {
    EXPECT_LT((readings[0].middle() - plain[0].middle()).norm(), 1e-6);
  }
  const auto refusal = [](const std::string& text, const std::string& crs) {
    return message_of<UsageError>([&] { readings_of(text, crs); });
  };
  EXPECT_THAT(refusal("id,N (ft),E (ft),Z\n" + row(metres), "EPSG:32632"),
              HasSubstr("control.unit"));
  EXPECT_THAT(refusal(row(metres), "EPSG:2193"), HasSubstr("lie outside"));
  EXPECT_THAT(refusal(row(metres), "utm"), HasSubstr("zone"));
}

TEST(ListReadings, OfASiteLeaveTheAxesAndTheUnitToTheMap) {
  const std::vector<ListReading> readings = readings_of("1,10.0,20.0,30.0\n", "");
  ASSERT_EQ(readings.size(), 4);
  EXPECT_EQ(readings[0].middle(), Vector3(10, 20, 30));
  EXPECT_EQ(readings[3].middle(), geodesy::kFootM * Vector3(20, 10, 30));
}

}  // namespace
}  // namespace lissom::survey
