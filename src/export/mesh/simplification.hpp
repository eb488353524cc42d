#pragma once

#include "export/mesh/mesh.hpp"

namespace lissom::exports {

/// Collapses edges for as long as the surface moves by no more than `tolerance`, RMS and in voxels,
/// and keeps its edges, its rims and its colours. Vertices on a seam stay as they are.
void simplify(Mesh& mesh, float tolerance);

}  // namespace lissom::exports
