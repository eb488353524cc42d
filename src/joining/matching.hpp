#pragma once

#include <cstdint>
#include <vector>

#include "joining/sites.hpp"
#include "loops/layer_fit.hpp"

namespace lissom::joining {

/// How one site lies in the other piece.
struct SiteFit {
  /// Where it is not proven, its pose is that of the nearest site that is.
  loops::Verdict verdict;
  double blind_m = HUGE_VAL;  ///< The way to that site.
  bool is_condemned = false;  ///< More speaks against it than moved furniture could.

  [[nodiscard]] bool is_proven() const { return verdict.kind == loops::Verdict::Kind::kProven; }
};

/// How a piece lies in another.
struct Match {
  enum class Outcome : std::uint8_t { kNone, kAmbiguous, kFound };

  Outcome outcome = Outcome::kNone;
  std::vector<Site> sites;
  std::vector<SiteFit> fits;  ///< Of each site, if it was found.
};

/// Finds where two pieces overlap, with no guess. Each place that they seem to share is followed
/// through the whole of both, so a look-alike fails where the two part ways.
Match match(const Piece& fresh, const Piece& old);

}  // namespace lissom::joining
