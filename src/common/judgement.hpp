#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lissom {

/// How far a result can be trusted (docs/trust.md).
enum class Verdict : std::uint8_t {
  kGood,      ///< Any findings are of repairs that worked.
  kDoubtful,  ///< Usable, but look at the findings.
  kBad,       ///< Do not use it as it is.
};
/// "good", "doubtful" or "bad".
std::string_view name_of(Verdict verdict);

/// Something that was wrong with a recording or is wrong with its result.
struct ResultFinding {
  std::string code;  ///< As docs/troubleshooting.md lists them.
  std::string text;
  std::string advice;
  /// As --from takes them. Nothing if it is about no particular time.
  std::optional<double> from_s = {};
  std::optional<double> to_s = {};
  Verdict verdict = Verdict::kGood;  ///< The best that a result with this finding can be.
};

struct Accuracy {
  /// The expected RMS error of the positions, after one rigid alignment.
  double trajectory_m = 0;
  /// The same where they lie on the Earth or on a site, if the map is tied to one.
  std::optional<double> absolute_m = {};
};

/// What a map keeps, beside its graph, for its accuracy to be judged again.
struct ErrorSources {
  double local_m = 0;  ///< The RMS error that the graph does not hold.
  /// How many times the graph's nominal drift the residuals suggest. Zero if they were not seen.
  double roughness = 0;
};

/// That of the worst.
Verdict verdict_of(std::span<const ResultFinding> findings);
std::vector<std::string> texts_of(std::span<const ResultFinding> findings);

}  // namespace lissom
