#include "geodesy/crs.hpp"

#include <gmock/gmock.h>

#include "common/error.hpp"
#include "geodesy/projection.hpp"
#include "geometry/rotation.hpp"
#include "support/message_of.hpp"

namespace lissom::geodesy {
namespace {

using testing::HasSubstr;

std::string refusal_of(const std::string& name) {
  return message_of<UsageError>([&] { const Crs crs(name); });
}

TEST(Crs, ThatIsUnknownOrLacksAGridIsRefused) {
  for (const char* name : {"EPSG:999999", "foo", "+proj=nothing"})
    EXPECT_THAT(refusal_of(name), HasSubstr("PROJ knows")) << name;
  EXPECT_THAT(refusal_of("EPSG:5773"), HasSubstr("no place"));
  EXPECT_THAT(refusal_of("+proj=utm +zone=32 +datum=WGS84 +geoidgrids=absent.gtx +vunits=m"),
              HasSubstr("absent.gtx"));
  EXPECT_THAT(message_of<UsageError>([] { const Crs crs("EPSG:32632", {}, "absent.gtx"); }),
              HasSubstr("as a geoid"));
}

TEST(Crs, HasEastFirstAndTheZoneOfThePlace) {
  // On a central meridian, at the equator, the coordinates are the false ones.
  EXPECT_LT((*Crs("EPSG:2193").coordinates_of({0, 173, 5}) - Vector3(1.6e6, 1e7, 5)).norm(), 1e-3);
  EXPECT_EQ(*Crs("4326").coordinates_of({49, 8, 5}), Vector3(8, 49, 5));
  EXPECT_EQ(Crs("utm", Geodetic{-16, 179.99}).definition(), "EPSG:32760");
  EXPECT_EQ(Crs("UTM", Geodetic{65, 180.01}).definition(), "EPSG:32601");
  EXPECT_TRUE(Crs("EPSG:32760").covers({-16, -179.5}));
  EXPECT_FALSE(Crs("EPSG:32760").covers({-16, 0}));
  EXPECT_NEAR(Crs("EPSG:2263").unit_m(), kSurveyFootM, 1e-12);
}

TEST(MapProjection, TurnsDirectionsAsItMovesPoints) {
  const Georeference georeference{
      Georeference::Frame::kEarth,
      ecef_from_local(ecef_of({60, 11.5, 0})) * Pose{exp_rotation({0, 0, 1})}, "EPSG:32632"};
  const MapProjection projection(georeference);
  const Vector3 step(0.6, 0.8, 0);
  EXPECT_LT((projection(step) - projection(Vector3::Zero()) -
             projection.rotation_at(Vector3::Zero()) * step)
                .norm(),
            5e-4);
  EXPECT_THAT(message_of<UsageError>([&] { const MapProjection far(georeference, "EPSG:32756"); }),
              HasSubstr("far outside"));
  EXPECT_THAT(message_of<UsageError>([] { const MapProjection none({}, "utm"); }),
              HasSubstr("not tied"));
}

TEST(GpsTime, IsAheadByTheLeapSecondsOfItsDay) {
  EXPECT_EQ(gps_ahead_of_utc_s(1'317'042'504), 15);
  EXPECT_EQ(gps_ahead_of_utc_s(1'483'228'799), 17);
  EXPECT_EQ(gps_ahead_of_utc_s(1'483'228'800), 18);
}

}  // namespace
}  // namespace lissom::geodesy
