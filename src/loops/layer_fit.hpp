#pragma once

#include "loops/agreement.hpp"
#include "loops/clutter.hpp"
#include "loops/place_votes.hpp"
#include "loops/sparse_regions.hpp"

namespace lissom::loops {

/// What came of a guess.
struct Verdict {
  enum class Kind {
    kUnproven,  ///< Too little is shared to tell.
    kRefuted,   ///< Free space, gravity or the bounds on drift speak against it.
    kProven,
  };
  Kind kind = Kind::kUnproven;
  Guess found;
  Agreement agreement;
  Likeness likeness{};  ///< Only after weigh_clutter().

  /// Whether it is convincing enough for a place that was searched for, and may be a look-alike.
  [[nodiscard]] bool is_ample() const {
    return agreement.is_ample() || (likeness.is_alike() && agreement.allows_for_changes());
  }
};

/// Aligns two layers, from a guess that is within a voxel of `level` and down to `finest`, and
/// judges the fit by the surfaces and free space alone.
Verdict fit_layers(Layer& fresh, Layer& old, const Guess& guess, int level, int finest,
                   const Vicinity& vicinity);

/// For the layers of two recordings, between which things may have moved. A fit that only free
/// space speaks against is proven if much clutter is the same.
void weigh_clutter(Layer& fresh, Layer& old, int finest, Verdict& verdict);

}  // namespace lissom::loops
