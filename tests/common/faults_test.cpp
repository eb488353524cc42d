#include "common/faults.hpp"

#include <gmock/gmock.h>

#include <fstream>
#include <sstream>

namespace lissom {
namespace {

TEST(Faults, AreAllInTheManual) {
  std::ostringstream page;
  page << std::ifstream("docs/troubleshooting.md").rdbuf();
  for (const std::string_view code : finding_codes()) {
    EXPECT_TRUE(page.str().find("| `" + std::string(code) + "` |") != std::string::npos) << code;
  }
}

TEST(Faults, GiveTheVerdictOfTheWorst) {
  std::vector<ResultFinding> findings;
  EXPECT_EQ(verdict_of(findings), Verdict::kGood);
  findings = {finding_of(Fault::kWeakGeometry, ""), finding_of(Fault::kImuLeftHanded, "")};
  EXPECT_EQ(verdict_of(findings), Verdict::kDoubtful);
  findings.push_back(finding_of(Fault::kPieces, ""));
  EXPECT_EQ(verdict_of(findings), Verdict::kBad);
}

TEST(Faults, AreQuotedOnceHoweverOftenAResultIsReworked) {
  std::vector<ResultFinding> first;
  quote(finding_of(Fault::kLidarGap, "A gap."), first);
  std::vector<ResultFinding> second;
  quote(first.at(0), second);
  quote(finding_of(Fault::kLidarGap, "A gap."), second);
  EXPECT_THAT(texts_of(second), testing::ElementsAre("From an earlier result: A gap."));
}

}  // namespace
}  // namespace lissom
