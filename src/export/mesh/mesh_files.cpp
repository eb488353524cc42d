#include "export/mesh/mesh_files.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "common/error.hpp"
#include "output/byte_rows.hpp"
#include "output/output_folder.hpp"
#include "output/surfel_ply.hpp"

namespace lissom::exports {
namespace {

/// glTF has y up.
Vector3 in_gltf_axes(const Vector3& place) {
  return {place.x(), place.z(), -place.y()};
}

/// glTF's vertex colours are linear.
std::uint16_t linear_of(std::uint8_t srgb) {
  const double level = srgb / 255.0;
  return static_cast<std::uint16_t>(std::lround(
      UINT16_MAX * (level < 0.04045 ? level / 12.92 : std::pow((level + 0.055) / 1.055, 2.4))));
}

}  // namespace

MeshFile::MeshFile(const Frame& frame, bool coloured, const Job& job)
    : frame_(frame),
      coloured_(coloured),
      vertices_(job.scratch_folder(), job.memory_bytes() / 4),
      triangles_(job.scratch_folder(), job.memory_bytes() / 4) {}

std::uint32_t MeshFile::add(const Vector3& position, const Rgb& rgb) {
  if (count_ == INT32_MAX)
    throw UsageError("The mesh has too many vertices. Crop it, or give a coarser --resolution.");
  vertices_.add({}, {position, rgb});
  bounds_.extend(position);
  return count_++;
}

void MeshFile::write(OutputFile& file, const std::string& ending) {
  if (ending == ".glb") return write_glb(file);
  ending == ".obj" ? write_obj(file) : write_ply(file);
}

void MeshFile::write_ply(OutputFile& file) {
  file.write(fmt::format(
      "ply\nformat binary_little_endian 1.0\ncomment {0}\n{1}element vertex {2}\n"
      "property {3} x\nproperty {3} y\nproperty {3} z\n{4}element face {5}\n"
      "property list uchar int vertex_indices\nend_header\n",
      kSignature, frame_.title().empty() ? "" : "comment crs " + frame_.title() + "\n", count_,
      frame_.is_far() ? "double" : "float",
      coloured_ ? "property uchar red\nproperty uchar green\nproperty uchar blue\n" : "",
      triangles_.size_of({})));
  vertices_.take({}, [&](std::span<const Vertex> run) {
    ByteRows rows(run.size() * (position_bytes(frame_.is_far()) + (coloured_ ? sizeof(Rgb) : 0)));
    for (const Vertex& vertex : run) {
      put_position(frame_.in_own_units(vertex.position), frame_.is_far(), rows);
      if (coloured_) rows.put(vertex.rgb);
    }
    file.write_bytes(rows.bytes());
  });
  triangles_.take({}, [&](std::span<const Mesh::Triangle> run) {
    ByteRows rows(run.size() * (1 + sizeof(Mesh::Triangle)));
    for (const Mesh::Triangle& triangle : run) rows.put(std::uint8_t{3}, triangle);
    file.write_bytes(rows.bytes());
  });
}

void MeshFile::write_obj(OutputFile& file) {
  file.write(fmt::format("# {}\n{}", kSignature,
                         frame_.title().empty() ? "" : "# crs " + frame_.title() + "\n"));
  vertices_.take({}, [&](std::span<const Vertex> run) {
    for (const auto& [position, rgb] : run) {
      file.write(fmt::format("v {:.5f}", fmt::join(frame_.in_own_units(position), " ")));
      file.write(coloured_ ? fmt::format(" {:.3f} {:.3f} {:.3f}\n", rgb[0] / 255.0, rgb[1] / 255.0,
                                         rgb[2] / 255.0)
                           : "\n");
    }
  });
  triangles_.take({}, [&](std::span<const Mesh::Triangle> run) {
    for (const auto& [first, second, third] : run)
      file.write(fmt::format("f {} {} {}\n", first + 1, second + 1, third + 1));
  });
}

/// Without normals, viewers shade each triangle flat, which keeps the edges sharp.
void MeshFile::write_glb(OutputFile& file) {
  const std::size_t stride = coloured_ ? 20 : 12;
  const std::size_t vertex_bytes = stride * count_;
  const std::size_t bytes = vertex_bytes + sizeof(Mesh::Triangle) * triangles_.size_of({});
  const Vector3 origin =
      frame_.is_far() ? Vector3(bounds_.center().array().round()) : Vector3::Zero();
  const auto stored = [&](const Vector3& position) -> Vector3f {
    return in_gltf_axes(position - origin).cast<float>();
  };
  const Vector3 first = stored(bounds_.min()).cast<double>();
  const Vector3 last = stored(bounds_.max()).cast<double>();
  std::string json = fmt::format(
      R"({{"asset":{{"version":"2.0","generator":"Lissom {}"}},"scene":0,"scenes":[{{"nodes":[0]}}],)"
      R"("nodes":[{{"mesh":0,"translation":[{}]}}],"materials":[{{"pbrMetallicRoughness":{{"metallicFactor":0}}}}],)"
      R"("meshes":[{{"primitives":[{{"attributes":{{"POSITION":0{}}},"indices":1,"material":0}}]}}],)"
      R"("buffers":[{{"byteLength":{}}}],"bufferViews":[{{"buffer":0,"byteLength":{},"byteStride":{},"target":34962}},)"
      R"({{"buffer":0,"byteOffset":{},"byteLength":{},"target":34963}}],)"
      R"("accessors":[{{"bufferView":0,"componentType":5126,"count":{},"type":"VEC3","min":[{}],"max":[{}]}},)"
      R"({{"bufferView":1,"componentType":5125,"count":{},"type":"SCALAR"}}{}]}})",
      LISSOM_VERSION, fmt::join(in_gltf_axes(origin), ","), coloured_ ? R"(,"COLOR_0":2)" : "",
      bytes, vertex_bytes, stride, vertex_bytes, bytes - vertex_bytes, count_,
      fmt::join(Vector3(first.cwiseMin(last)), ","), fmt::join(Vector3(first.cwiseMax(last)), ","),
      3 * triangles_.size_of({}),
      coloured_
          ? fmt::format(
                R"(,{{"bufferView":0,"byteOffset":12,"componentType":5123,"normalized":true,"count":{},"type":"VEC4"}})",
                count_)
          : "");
  json.append((4 - json.size() % 4) % 4, ' ');
  constexpr std::size_t kHeadersBytes = 28;
  if (kHeadersBytes + json.size() + bytes > UINT32_MAX)
    throw UsageError(
        "The mesh is larger than the 4 GB that a .glb can hold. Crop it, or give a coarser "
        "--resolution.");
  ByteRows head(kHeadersBytes + json.size());
  head.put_text("glTF", 4);
  head.put(std::uint32_t{2}, static_cast<std::uint32_t>(kHeadersBytes + json.size() + bytes),
           static_cast<std::uint32_t>(json.size()));
  head.put_text("JSON" + json, 4 + json.size());
  head.put(static_cast<std::uint32_t>(bytes));
  head.put_text("BIN", 4);
  file.write_bytes(head.bytes());
  vertices_.take({}, [&](std::span<const Vertex> run) {
    ByteRows rows(stride * run.size());
    for (const auto& [position, rgb] : run) {
      for (const float value : stored(position)) rows.put(value);
      if (coloured_)
        rows.put(linear_of(rgb[0]), linear_of(rgb[1]), linear_of(rgb[2]),
                 std::uint16_t{UINT16_MAX});
    }
    file.write_bytes(rows.bytes());
  });
  triangles_.take(
      {}, [&](std::span<const Mesh::Triangle> run) { file.write_bytes(std::as_bytes(run)); });
}

}  // namespace lissom::exports
