#pragma once

#include <span>

#include "map/dense/model.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// Fuses each return into the surfel that it passes both tests with, or starts a surfel from it.
/// Notes how far the returns fell from known surfaces, and returns the number of new surfels.
std::size_t fuse_returns(std::span<const WaitingReturn> returns, const Model& model,
                         Workspace& workspace, NoiseEvidence& evidence);

}  // namespace lissom::dense
