#include "cli/verdict.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"
#include "output/report.hpp"

namespace lissom::cli {

ExitStatus tell_verdict(const MapperSummary& summary, bool quiet) {
  for (const std::string& note : summary.notes) {
    if (!quiet) print_status(fmt::format("note: {}\n", note));
  }
  for (const ResultFinding& finding : summary.findings) {
    print_warning(finding.text);
    if (!quiet) print_status(fmt::format("  What to do ({}): {}\n", finding.code, finding.advice));
  }
  const bool is_bad = summary.verdict == Verdict::kBad;
  if (is_bad || !quiet) print_status(fmt::format("Verdict: {}\n", verdict_in_words(summary)));
  return is_bad ? ExitStatus::kBad : ExitStatus::kDone;
}

}  // namespace lissom::cli
