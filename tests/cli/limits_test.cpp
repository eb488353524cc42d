#include <gmock/gmock.h>
#include <zlib.h>

#include "cli/program.hpp"
#include "recording/writers/containers.hpp"

namespace lissom::writers {
namespace {

using testing::HasSubstr;

class Limits : public Program {
 protected:
  /// All that the program says, with a quarter of a GiB of memory and ten seconds of computing.
  std::string capped(const std::string& arguments, int status) const {
#ifdef __SANITIZE_ADDRESS__
    const Outcome outcome = lissom(arguments, "ulimit -t 60;");  // It reserves terabytes.
#else
    const Outcome outcome = lissom(arguments, "ulimit -v 262144; ulimit -t 10;");
#endif
    EXPECT_EQ(outcome.status, status) << outcome.err;
    return outcome.err;
  }

  std::string refusal(const std::string& name, const std::string& content) const {
    scratch.write(name, content);
    return capped("run " + name + " -o out", 1);
  }
};

/// Some 40 kB that unpack to 1.25 GiB.
std::string zstd_bomb() {
  const std::string frame = packed(std::string(1U << 24U, '\0'), "zstd");
  std::string bomb;
  for (int i = 0; i < 80; ++i) bomb += frame;
  return bomb;
}

std::string mcap_of_one_chunk(const std::string& zstd, std::uint64_t stated_bytes) {
  const std::string body = std::string(16, '\0') + bytes_of(stated_bytes, 0, 4) + "zstd" +
                           bytes_of(std::uint64_t{zstd.size()}) + zstd;
  return "\x89MCAP0\r\n\x06" + bytes_of(std::uint64_t{body.size()}) + body;
}

TEST_F(Limits, AChunkThatUnpacksToTooMuchIsRefused) {
  for (const std::uint64_t stated_bytes : {0UL, 80UL << 24U}) {
    EXPECT_THAT(refusal("bomb.mcap", mcap_of_one_chunk(zstd_bomb(), stated_bytes)),
                HasSubstr("limit of 1 GiB"));
  }
  EXPECT_THAT(refusal("small.mcap", mcap_of_one_chunk(zstd_bomb(), 1000)), HasSubstr("no LiDAR"));
  EXPECT_THAT(refusal("bomb.mcap.zstd", zstd_bomb()), HasSubstr("no ROS 1 bag, MCAP, db3"));
}

TEST_F(Limits, AChunkThatOnlyClaimsToBeLargeIsNotGivenRoom) {
  std::string file = ros1_bag(walk(2), {"lz4"});
  file.replace(file.find("size=") + 5, 4, bytes_of(1'000'000'000));
  scratch.write("walk.bag", file);
  EXPECT_EQ(capped("info walk.bag", 0), "");
}

TEST_F(Limits, AMessageThatUnpacksToTooMuchIsRefused) {
  std::string sql = "UPDATE messages SET data = x'";
  for (const unsigned char byte : zstd_bomb()) {
    sql += {"0123456789abcdef"[byte / 16], "0123456789abcdef"[byte % 16]};
  }
  const Event event = cloud_event(ring(), at(0), at(0));
  EXPECT_THAT(refusal("bomb.db3", db3({event}, {.last_sql = sql + "';"})),
              HasSubstr("limit of 1 GiB"));
}

TEST_F(Limits, AScanThatIsTooLargeIsRefusedUnread) {
  std::filesystem::resize_file(scratch.write("huge.bin", ""), 2UL << 30U);
  EXPECT_THAT(capped("run huge.bin -o out", 1), HasSubstr("limit of 1 GiB"));
}

TEST_F(Limits, ASweepOfTooManyPointsIsRefused) {
  const Event cloud{"/points", "sensor_msgs/PointCloud2", at(0), [](Fields& fields) {
                      fields.header(at(0), "lidar").put(60'000, 60'000, 0, false, 0, 0, 0, false);
                    }};
  const auto too_many = HasSubstr("limit of 50 million points");
  EXPECT_THAT(refusal("walk.bag", ros1_bag({cloud})), too_many);
  EXPECT_THAT(refusal("a.pcd", "FIELDS x y z\nPOINTS 50000001\nDATA binary\n"), too_many);
  EXPECT_THAT(refusal("a.ply", "ply\nformat ascii 1.0\nelement vertex 50000001\nend_header\n"),
              too_many);
  EXPECT_THAT(refusal("b.pcd", "FIELDS x y z\nPOINTS 50000000\nDATA ascii\n1 2 3"),
              HasSubstr("fewer points"));
}

/// A header for this many pixels of 16-bit RGBA, and the start of their data.
std::string empty_png(std::uint32_t side) {
  const std::string header = "IHDR" + bytes_of(__builtin_bswap32(side), __builtin_bswap32(side),
                                               '\x10', '\6', '\0', '\0', '\0');
  const auto checksum = crc32_z(0, reinterpret_cast<const Bytef*>(header.data()), header.size());
  return "\x89PNG\r\n\x1A\n" + bytes_of(0x0D000000) + header +
         bytes_of(__builtin_bswap32(checksum), 0x01000000) + "IDAT";
}

TEST_F(Limits, AnImageThatIsTooLargeOrNotThereCostsOnlyTheColour) {
  for (const std::uint32_t side : {8000, 9000}) {
    std::vector<Event> events = walk(2);
    events.push_back(
        {"/camera/compressed", "sensor_msgs/CompressedImage", at(1),
         [=](Fields& fields) { fields.header(at(0), "eye").text("png").blob(empty_png(side)); }});
    scratch.write("walk.bag", ros1_bag(events));
    EXPECT_THAT(capped("info walk.bag", 0), HasSubstr(side == 8000 ? "too few" : "80 million"));
  }
}

TEST_F(Limits, TextThatNestsTooDeeplyIsRefused) {
  std::vector<Event> events = walk(2);
  events.push_back({"/camera/image", "sensor_msgs/Image", at(1), [](Fields&) {}});
  scratch.write("walk.bag", ros1_bag(events));
  std::string dotted;
  for (int i = 0; i < 400'000; ++i) dotted += "a.";
  for (const std::string& text :
       {"a = " + std::string(500'000, '['), dotted + "a = 1", "[" + dotted + "a]"}) {
    scratch.write("deep.toml", text);
    EXPECT_THAT(capped("info walk.bag --config deep.toml", 2), HasSubstr("deep.toml, line 1"));
  }
  scratch.write("camchain.yaml", "cam0: " + std::string(500'000, '['));
  EXPECT_THAT(capped("info walk.bag", 0), HasSubstr("nests too deeply"));
}

}  // namespace
}  // namespace lissom::writers
