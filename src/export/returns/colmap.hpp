#pragma once

#include "export/selection.hpp"

namespace lissom::exports {

/// A COLMAP folder for trainers of Gaussian splats: sharp, undistorted images, their poses, and
/// surfels as seed points.
void write_colmap(const Selection& selection, Job& job);

}  // namespace lissom::exports
