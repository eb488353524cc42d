#pragma once

#include "export/shading.hpp"

namespace lissom::exports {

/// The part of a mesh that lies in one cube of voxels.
struct Mesh {
  struct Vertex {
    Vector3f position;  ///< In voxels from the cube's lowest corner.
    Rgb rgb{};
    /// On a seam, where a neighbouring part has it too: its voxel from that corner, and which of
    /// that voxel's vertices it is. Otherwise `corner` is negative.
    std::int8_t corner = -1;
    std::array<std::int16_t, 3> voxel{};

    [[nodiscard]] bool is_on_seam() const { return corner >= 0; }
  };
  /// Anticlockwise from the side that was seen.
  using Triangle = std::array<std::uint32_t, 3>;

  std::vector<Vertex> vertices;
  std::vector<Triangle> triangles;
};

}  // namespace lissom::exports
