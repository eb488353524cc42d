#pragma once

#include "loops/agreement.hpp"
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
};

/// Aligns two layers, from a guess that is within a voxel of `level` and down to `finest`, and
/// judges the fit by the surfaces and free space alone.
Verdict fit_layers(Layer& fresh, Layer& old, const Guess& guess, int level, int finest,
                   const Vicinity& vicinity);

}  // namespace lissom::loops
