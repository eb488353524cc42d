#include "common/judgement.hpp"

#include <algorithm>

namespace lissom {

std::string_view name_of(Verdict verdict) {
  if (verdict == Verdict::kGood) return "good";
  return verdict == Verdict::kDoubtful ? "doubtful" : "bad";
}

Verdict verdict_of(std::span<const ResultFinding> findings) {
  if (findings.empty()) return Verdict::kGood;
  return std::ranges::max(findings, {}, &ResultFinding::verdict).verdict;
}

std::vector<std::string> texts_of(std::span<const ResultFinding> findings) {
  std::vector<std::string> texts;
  texts.reserve(findings.size());
  for (const ResultFinding& finding : findings) texts.push_back(finding.text);
  return texts;
}

}  // namespace lissom
