#include "common/tape.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <map>
#include <optional>
#include <vector>

namespace lissom {
namespace {

struct Kept {
  std::optional<double> plain;
  std::map<int, std::deque<std::string>> nested;
  void transfer(Tape& tape) { tape(plain, nested); }
  bool operator==(const Kept&) const = default;
};

TEST(Tape, GivesBackWhatItTookAndRefusesAnythingElse) {
  std::vector<Kept> before{{1.5, {{2, {"a", ""}}, {7, {}}}}, {}};
  Tape written;
  written(before);
  const std::string bytes = written.take();

  std::vector<Kept> after{{9, {{1, {"stale"}}}}};
  Tape{bytes}(after);
  EXPECT_EQ(after, before);
  std::vector<float> other;
  EXPECT_THROW(Tape{bytes}(other), Error);
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_THROW(Tape{bytes.substr(0, size)}(after), Error);
  }
}

}  // namespace
}  // namespace lissom
