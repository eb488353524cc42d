#include "sensors/pixels.hpp"

#include <gmock/gmock.h>

#include <random>

#include "common/error.hpp"
#include "support/image_files.hpp"
#include "support/message_of.hpp"

namespace lissom {
namespace {

using testing::HasSubstr;

constexpr int kSide = 16;
constexpr int kArea = kSide * kSide;
const Vector3f kOrange(200, 120, 40);

std::string repeated(const std::vector<int>& bytes, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all.append(bytes.begin(), bytes.end());
  return all;
}

/// Rows that take turns.
std::string mosaic(const std::vector<int>& upper, const std::vector<int>& lower) {
  std::string all;
  for (int row = 0; row < kSide; ++row) all += repeated(row % 2 == 0 ? upper : lower, kSide / 2);
  return all;
}

Image raw(const std::string& encoding, const std::string& data) {
  return {.data = data, .encoding = encoding, .width = kSide, .height = kSide};
}

Image compressed(const std::string& file, const std::string& format = "") {
  return {.data = file, .encoding = format, .is_compressed = true};
}

void expect_colour(const Image& image, const Vector3f& rgb) {
  for (const double min_width : {16, 4}) {
    const Vector3f found = decode(image, min_width).at({0.7, 0.7});
    EXPECT_LE((found - rgb).cwiseAbs().maxCoeff(), 2)
        << image.encoding << ": " << found.transpose();
  }
}

std::string failure_of(const Image& image) {
  return message_of<Error>([&] { decode(image, kSide); });
}

TEST(Pixels, ComeFromChannelsInAnyOrderAndDepth) {
  expect_colour(raw("rgb8", repeated({200, 120, 40}, kArea)), kOrange);
  expect_colour(raw("bgr8", repeated({40, 120, 200}, kArea)), kOrange);
  expect_colour(raw("8UC3", repeated({40, 120, 200}, kArea)), kOrange);
  expect_colour(raw("bgra8", repeated({40, 120, 200, 0}, kArea)), kOrange);
  expect_colour(raw("rgb16", repeated({9, 200, 9, 120, 9, 40}, kArea)), kOrange);
  expect_colour(raw("mono8", repeated({90}, kArea)), {90, 90, 90});
  Image twelve_bits = raw("mono16", repeated({0x0C, 0x80}, kArea));
  twelve_bits.is_big_endian = true;
  expect_colour(twelve_bits, {200, 200, 200});
  EXPECT_TRUE(decode(twelve_bits, kSide).is_grey);
}

TEST(Pixels, ComeFromEveryBayerPattern) {
  expect_colour(raw("bayer_rggb8", mosaic({200, 120}, {120, 40})), kOrange);
  expect_colour(raw("bayer_bggr8", mosaic({40, 120}, {120, 200})), kOrange);
  expect_colour(raw("bayer_grbg8", mosaic({120, 200}, {40, 120})), kOrange);
  expect_colour(raw("bayer_gbrg16", mosaic({0, 120, 0, 40}, {0, 200, 0, 120})), kOrange);
}

TEST(Pixels, ComeFromYuv) {
  // By BT.601, the orange is Y 132, U 81, V 169.
  const std::string luma = repeated({132}, kArea);
  expect_colour(raw("yuv422", repeated({81, 132, 169, 132}, kArea / 2)), kOrange);
  expect_colour(raw("yuv422_yuy2", repeated({132, 81, 132, 169}, kArea / 2)), kOrange);
  expect_colour(raw("nv12", luma + repeated({81, 169}, kArea / 4)), kOrange);
  expect_colour(raw("nv21", luma + repeated({169, 81}, kArea / 4)), kOrange);
  expect_colour(raw("nv24", luma + repeated({81, 169}, kArea)), kOrange);
}

TEST(Pixels, ComeFromJpegAndPng) {
  const std::string rgb = repeated({200, 120, 40}, kArea);
  const std::string bayer = mosaic({200, 120}, {120, 40});
  expect_colour(compressed(jpeg_file(rgb, kSide, kSide, 3), "rgb8; jpeg compressed bgr8"), kOrange);
  expect_colour(compressed(png_file(rgb, kSide, kSide, 3), "jpeg"), kOrange);
  expect_colour(compressed(png_file(repeated({200, 120, 40, 0}, kArea), kSide, kSide, 4)), kOrange);
  expect_colour(compressed(png_file(repeated({0, 90}, kArea), kSide, kSide, 1, true)),
                {90, 90, 90});
  expect_colour(compressed(png_file(bayer, kSide, kSide, 1), "bayer_rggb8; png"), kOrange);
  expect_colour(compressed(jpeg_file(bayer, kSide, kSide, 1), "bayer_rggb8; jpeg"), kOrange);
}

TEST(Pixels, KeepTheirPlacesWhenRowsArePaddedOrTheImageIsShrunk) {
  Image ramp = raw("mono8", "");
  ramp.row_bytes = kSide + 3;
  for (int i = 0; i < kSide * (kSide + 3); ++i) {
    ramp.data += static_cast<char>(10 * (i % (kSide + 3)) + 4 * (i / (kSide + 3)));
  }
  for (const int width : {16, 8, 4}) {
    const Pixels pixels = decode(ramp, width);
    EXPECT_EQ(pixels.width, width);
    EXPECT_NEAR(pixels.at({0.25, 0.5}).x(), 10 * 3.5 + 4 * 7.5, 1e-3);
  }
}

TEST(Pixels, ThatAreNotAllThereAreRefusedWithTheCause) {
  std::mt19937 random(1);
  std::string noise(3 * kArea, '\0');
  for (char& sample : noise) sample = static_cast<char>(random());
  const std::string jpeg = jpeg_file(noise, kSide, kSide, 3);
  const std::string png = png_file(noise, kSide, kSide, 3);
  EXPECT_THAT(failure_of(compressed(jpeg.substr(0, jpeg.size() - 100))), HasSubstr("damaged JPEG"));
  EXPECT_THAT(failure_of(compressed(png.substr(0, png.size() / 2))), HasSubstr("damaged PNG"));
  EXPECT_THAT(failure_of(compressed("II*")), HasSubstr("neither a JPEG nor a PNG"));
  EXPECT_THAT(failure_of(raw("rgba8", noise)), HasSubstr("768 bytes, too few for 16 × 16"));
  EXPECT_THAT(failure_of(raw("h264", noise)), HasSubstr("\"h264\""));
  EXPECT_THAT(failure_of({.width = 60'000, .height = 60'000}), HasSubstr("claims to be"));
  std::string boastful = jpeg;
  boastful.replace(jpeg.find("\xFF\xC0") + 5, 4, "\x20\x01\x20\x01");
  EXPECT_THAT(failure_of(compressed(boastful)), HasSubstr("too few for 8193 × 8193"));
  // Webcams often leave out the end mark.
  EXPECT_EQ(decode(compressed(jpeg.substr(0, jpeg.size() - 2)), kSide).width, kSide);

  for (int round = 0; round < 400; ++round) {
    std::string file = round % 2 == 0 ? jpeg : png;
    file[random() % file.size()] = static_cast<char>(random());
    try {
      EXPECT_LE(decode(compressed(file), kSide).at({1, 1}).maxCoeff(), 255.01);
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), testing::StartsWith("it "));
    }
  }
}

}  // namespace
}  // namespace lissom
