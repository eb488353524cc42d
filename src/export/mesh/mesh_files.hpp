#pragma once

#include "export/mesh/mesh.hpp"
#include "export/spool.hpp"
#include "output/output_file.hpp"

namespace lissom::exports {

/// Gathers a mesh of any size, and writes it as PLY, OBJ or GLB.
class MeshFile {
 public:
  /// The frame outlives it.
  MeshFile(const Frame& frame, bool coloured, const Job& job);

  /// Returns its number.
  std::uint32_t add(const Vector3& position, const Rgb& rgb);
  void add(const Mesh::Triangle& triangle) { triangles_.add({}, triangle); }
  [[nodiscard]] bool empty() const { return triangles_.size_of({}) == 0; }

  void write(OutputFile& file, const std::string& ending);

 private:
  struct Vertex {
    Vector3 position;
    Rgb rgb;
  };

  void write_ply(OutputFile& file);
  void write_obj(OutputFile& file);
  void write_glb(OutputFile& file);

  const Frame& frame_;
  bool coloured_;
  Spool<Vertex> vertices_;
  Spool<Mesh::Triangle> triangles_;
  std::size_t count_ = 0;
  Box3 bounds_;
};

}  // namespace lissom::exports
