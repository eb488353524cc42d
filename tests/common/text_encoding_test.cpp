#include "common/text_encoding.hpp"

#include <gtest/gtest.h>

namespace lissom {
namespace {

using namespace std::string_literals;

TEST(TextEncoding, EveryFormOfOneTextDecodesAlike) {
  for (const std::string& bytes : {"x€"s, "\xEF\xBB\xBFx€"s, "\xFF\xFEx\0\xAC\x20"s,
                                   "\xFE\xFF\0x\x20\xAC"s, "x\0\xAC\x20"s, "\0x\x20\xAC"s}) {
    EXPECT_EQ(decode_text(bytes), "x€");
  }
}

TEST(TextEncoding, Utf16ThatEndsInMidLetterIsRefused) {
  EXPECT_FALSE(decode_text("\xFF\xFEx\0y"s));
}

}  // namespace
}  // namespace lissom
