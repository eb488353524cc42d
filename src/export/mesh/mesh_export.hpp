#pragma once

#include "export/selection.hpp"

namespace lissom::exports {

/// Meshes the surfels cube by cube, and welds the cubes' seams (docs/exports.md).
void write_mesh(const Selection& selection, Job& job);

}  // namespace lissom::exports
