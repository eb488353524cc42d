#include <fmt/core.h>

#include "geodesy/earth.hpp"
#include "recording/replay.hpp"
#include "recording/survey/control_list.hpp"
#include "recording/survey/gnss_log.hpp"
#include "support/message_of.hpp"

namespace lissom::writers {
namespace {

/// 2020-12-24 21:28:24 UTC.
constexpr std::int64_t kFixStampNs = 1'608'845'304'000'000'000;

std::string sentence(const std::string& body) {
  int sum = 0;
  for (const char letter : body) sum ^= letter;
  return fmt::format("${}*{:02X}\r\n", body, sum);
}

class SurveyFiles : public testing::Test {
 protected:
  std::vector<Fix> fixes_in(const std::string& text) {
    return read_gnss_log(folder.write("log", text), warnings).fixes;
  }
  ControlList list_in(const std::string& text) {
    return read_control_list(folder.write("list", text));
  }
  std::string refusal_of_list(const std::string& text) {
    return message_of<UsageError>([&] { list_in(text); });
  }

  ScratchFolder folder;
  Warnings warnings;
};

TEST_F(SurveyFiles, GiveTheSameFixInEveryFormat) {
  const Vector3 ecef = geodesy::ecef_of({-40.5, -105.25, 120});
  const std::string gga =
      sentence("GNGGA,212824.00,4030.000,S,10515.000,W,4,14,0.9,100.0,M,20.0,M,,");
  const std::string rmc = sentence("GNRMC,212824.00,A,4030.000,S,10515.000,W,,,241220,,,R");
  const std::string pos = "latitude(deg) longitude(deg) height(m) Q ns\n";
  for (const std::string& text : std::vector<std::string>{
           gga + rmc, "# A note\nNMEA," + rmc + "\xB5\x62\x01$\x07" + gga,
           sentence("GNGNS,212824.00,4030.000,S,10515.000,W,RN,14,0.9,100.0,20.0,,") +
               sentence("GNZDA,212824.00,24,12,2020,,"),
           "% GPST " + pos + "2020/12/24 21:28:42.000 -40.5 -105.25 120.0 1 9\n",
           "% UTC " + pos + "2020/12/24 21:28:24.000,-40.5,-105.25,120.0,1,9\n",
           "% JST " + pos + "2020/12/25 06:28:24.000 -40.5 -105.25 120.0 1 9\n",
           std::string("% GPST latitude(d'\") longitude(d'\") height(m) Q\n") +
               "2137 422922.0 -40 30 0.0 -105 15 0.0 120.0 1 9\n",
           fmt::format("% GPST x-ecef(m) y-ecef(m) z-ecef(m) Q\n2137 422922.0 {} {} {} 1 9\n",
                       ecef.x(), ecef.y(), ecef.z()),
           std::string("% ref pos : -40.5 -105.25 100.0\n% GPST e-baseline(m) n-baseline(m) ") +
               "u-baseline(m) Q\n2137 422922.0 0.0 0.0 20.0 1 9\n",
           "t,latitude,longitude,height,quality\n1608845304,-40.5,-105.25,120,4\n",
           std::string("\xEF\xBB\xBFLon;Lat;Alt MSL;Ellipsoidal height;Date;Time;Solution\r\n") +
               "-105,25;-40,5;100;120;2020-12-24;21:28:24;RTK fixed\r\n",
           std::string("gps_week\ttow\tlat (deg)\tlon (deg)\theight (ft)\tQ\n") +
               "2137\t422922\t-40.5\t-105.25\t393.7008\t1\n"}) {
    SCOPED_TRACE(text);
    const std::vector<Fix> fixes = fixes_in(text);
    ASSERT_EQ(fixes.size(), 1);
    EXPECT_EQ(fixes[0].stamp_ns, kFixStampNs);
    EXPECT_NEAR(fixes[0].latitude_deg, -40.5, 1e-9);
    EXPECT_NEAR(fixes[0].longitude_deg, -105.25, 1e-9);
    EXPECT_NEAR(fixes[0].height_m.value_or(0), 120, 1e-3);
    EXPECT_EQ(fixes[0].quality, Fix::Quality::kFixed);
    EXPECT_FALSE(fixes[0].is_above_sea);
  }
  EXPECT_THAT(warnings.lines(), IsEmpty());
}

TEST_F(SurveyFiles, OfNmeaRunThroughMidnightAndLoseOnlyWhatIsDamaged) {
  const auto gga = [](const char* time, int quality) {
    return sentence(fmt::format("GPGGA,{},4900.0,N,00800.0,E,{},9,1.0,50.0,M,,M,,", time, quality));
  };
  std::string flipped = gga("000002", 1);
  flipped[15] = '8';
  const std::vector<Fix> fixes =
      fixes_in(gga("235959", 5) + sentence("GPGST,235959,1,1,1,0,0.3,0.3,0.7") + gga("000000", 0) +
               gga("000001", 1) + sentence("GPRMC,000001,A,4900.0,N,00800.0,E,,,010124,,,A") +
               flipped + gga("000003", 6) + "$GPGGA,000004,4900.0,N,00800.0,E,1,9,1.0,5");
  ASSERT_EQ(fixes.size(), 2);
  EXPECT_EQ(fixes[0].stamp_ns, 1'704'067'199'000'000'000);
  EXPECT_EQ(fixes[1].stamp_ns, 1'704'067'201'000'000'000);
  EXPECT_NEAR(fixes[0].sigma_m, 0.3, 1e-9);
  EXPECT_TRUE(fixes[0].is_above_sea);
  EXPECT_THAT(warnings.lines(), ElementsAre(AllOf(HasSubstr("line 6"), EndsWith(": 2"))));
}

TEST_F(SurveyFiles, AsRostopicPrintsThemHaveTheSensorsStampAndCovariance) {
  const std::vector<Fix> fixes = fixes_in(
      "%time,field.header.seq,field.header.stamp,field.status.status,field.status.service,field."
      "latitude,field.longitude,field.altitude,"
      "field.position_covariance0,field.position_covariance1,field.position_covariance8,field."
      "position_covariance_type\n"
      "9,1,1608845304000000000,2,1,49,8,nan,0.04,7,0.25,2\n9,2,1608845304200000000,-1,1,49,8,1,0,0,"
      "0,0\n9,3,1608845304400000000,0,1,49,8,1,0,0,0,0\n");
  ASSERT_EQ(fixes.size(), 2);
  EXPECT_EQ(fixes[0].stamp_ns, kFixStampNs);
  EXPECT_FALSE(fixes[0].height_m);
  EXPECT_NEAR(fixes[0].sigma_m, 0.2, 1e-9);
  EXPECT_NEAR(fixes[0].height_sigma_m, 0.5, 1e-9);
}

TEST_F(SurveyFiles, WithoutAFixSayWhy) {
  const auto refusal = [&](const std::string& text) {
    return message_of<Error>([&] { fixes_in(text); });
  };
  EXPECT_THAT(refusal("1,49,8,100\n"), HasSubstr("t,latitude,longitude,height"));
  EXPECT_THAT(refusal("t,lat,lon\n1,490000000,80000000\n"), HasSubstr("in degrees"));
  EXPECT_THAT(refusal("t,lat,lon\n1,49,5,8,25\n"), HasSubstr("line 2"));
  EXPECT_THAT(refusal("$GPGGA,,,,,,0,,,,M,,M,,*66\n"), HasSubstr("never had a position"));
}

TEST_F(SurveyFiles, GiveTheSamePointsHoweverAListIsSaved) {
  for (const char* text :
       {"name,easting,northing,height,role\nP "
        "1,1000.5,5000.125,99.25,control\n2,1.5,2.5,3.5,check\n",
        "Job 17, by hand\nPoint;Northing (m);Easting (m);Elev;Code\r\nP "
        "1;5000,125;1000,5;99,25;NAIL\r\n2;2,5;1,5;3,5;CHK\r\n",
        "# P E N Z D\nP 1\t1000.5\t5000.125\t99.25\n\n2\t1.5\t2.5\t3.5\tcheck point\n",
        "P 1   1000,5  5000,125  99,25  brass cap 7\n2 1,5 2,5 3,5 check\n",
        "\"P 1\",\"1,000.5\",\"5,000.125\",99.25,\n2,1.5,2.5,3.5,Check\n2,1.5,2.5,3.5,Check\n",
        "X|Y|Z|Sigma Z|ID|Use\n1.000,5|5.000,125|99,25|0,01|P 1|\n1,5|2,5|3,5|0,01|2|check\n"}) {
    SCOPED_TRACE(text);
    const ControlList list = list_in(text);
    ASSERT_EQ(list.points.size(), 2);
    EXPECT_EQ(list.points[0].name, "P 1");
    EXPECT_EQ(list.points[0].values, Vector3(1000.5, 5000.125, 99.25));
    EXPECT_FALSE(list.points[0].is_check);
    EXPECT_EQ(list.points[1].name, "2");
    EXPECT_TRUE(list.points[1].is_check);
  }
  EXPECT_EQ(list_in("id,E (US ft),N (US ft),H (m)\n1,1.0,2.0,3.0\n").unit_m, geodesy::kSurveyFootM);
  EXPECT_EQ(list_in("1.5 2.5 3.5\n").points[0].name, "1");
}

TEST_F(SurveyFiles, ThatAreNoListNameTheLineAndTheCause) {
  EXPECT_THAT(refusal_of_list("1,1.5,2.5,3.5\n2,1.5,2.5\n"),
              AllOf(HasSubstr("line 2"), HasSubstr("a height")));
  EXPECT_THAT(refusal_of_list("1,1.5,2.5,3.5\n2,1.5,2.O,3.5\n"), HasSubstr("line 2"));
  EXPECT_THAT(refusal_of_list("A,1.5,2.5,3.5\nA,1.5,2.5,4.5\n"), HasSubstr("A is listed twice"));
  EXPECT_THAT(refusal_of_list("A,1000,5,2000,5,99,25\n"), HasSubstr("semicolons"));
  EXPECT_THAT(refusal_of_list("name,x,y,z\n"), HasSubstr("no points"));
}

TEST_F(SurveyFiles, InABagAreOfTheBestReceiverWithItsAntenna) {
  std::vector<Event> events = walk(5);
  events.push_back(
      transform_event("/tf_static", at(0), "lidar", "gnss", {Quaternion::Identity(), {0, 0, 0.5}}));
  for (const int tenth : {0, 1, 2}) {
    events.push_back(fix_event(at(0.1 * tenth), tenth == 1 ? -1 : 2));
    events.push_back(fix_event(at(0.1 * tenth), 0, 3, "/phone"));
    events.push_back(fix_event(at(0.1 * tenth), 2, 0.001, "/gps/filtered"));
  }
  for (const std::string& bag :
       {mcap(in_arrival_order(events)), ros1_bag(in_arrival_order(events))}) {
    Recording recording({folder.write("walk", bag)}, {});
    while (recording.next()) {
    }
    const std::vector<Fix> fixes = recording.take_fixes();
    ASSERT_EQ(fixes.size(), 2);
    EXPECT_EQ(fixes[1].stamp_ns, at(0.2));
    EXPECT_EQ(fixes[1].height_m, 100);
    EXPECT_NEAR(fixes[1].height_sigma_m, 0.02, 1e-9);
    EXPECT_EQ(recording.rig().antenna_in_lidar, Vector3(0, 0, 0.5));
  }
  EXPECT_FALSE(replay_events(events, {.gnss = {.enabled = false}}).rig.has_gnss);
}

}  // namespace
}  // namespace lissom::writers
