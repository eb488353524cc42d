#include "recording/writers/scans.hpp"

#include <fmt/core.h>
#include <lzf.h>

#include <algorithm>

namespace lissom::writers {
namespace {

std::string lzf_block(const std::string& plain) {
  std::string block(2 * plain.size(), '\0');
  const unsigned size = lzf_compress(plain.data(), plain.size(), block.data(), block.size());
  return bytes_of(size, static_cast<unsigned>(plain.size())) + block.substr(0, size);
}

std::string big_endian(const std::vector<double>& values) {
  std::string bytes;
  for (const double value : values) {
    const std::string little = bytes_of(value);
    bytes.append(little.rbegin(), little.rend());
  }
  return bytes;
}

}  // namespace

std::vector<std::pair<std::string, std::string>> two_points_in_every_encoding() {
  const std::string floats = bytes_of(1.F, 2.F, 3.F, 7.F, -4.F, 5.5F, 6.F, 9.F);
  const std::string pcd =
      "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z _ intensity\nSIZE 4 4 8 1 1\nTYPE F F F U U\n"
      "COUNT 1 1 1 2 1\nWIDTH 0\nHEIGHT 0\nPOINTS 2\nDATA ";
  const auto ply = [](const std::string& format, const std::string& type,
                      const std::string& before = "", const std::string& after = "") {
    return fmt::format(
        "ply\nformat {0} 1.0\ncomment by hand\n{2}element vertex 2\nproperty {1} x\nproperty {1} "
        "y\n"
        "property {1} z\nproperty {1} scalar_Intensity\n{3}end_header\n",
        format, type, before, after);
  };
  const std::string list = "property list uchar int indices\n";
  const Cloud cloud{{{"x", kF32, {1, -4}},
                     {"y", kF32, {2, 5.5}},
                     {"z", kF32, {3, 6}},
                     {"intensity", kF32, {7, 9}}}};
  return {
      {"scan.bin", floats},
      {"old.las", las_scan(cloud, 0)},
      {"new.las", las_scan(cloud, 6)},
      {"text.pcd", pcd + "ascii\n1 2 3 0 0 7\n-4 5.5 6 0 0 9\n"},
      {"unpadded.pcd", pcd + "ascii\n1 2 3 7\n-4 5.5 6e0 +9"},
      {"OLD.PCD",
       "FIELDS x y z intensity\r\nWIDTH 3\r\nDATA ascii\r\n1 2 3 7\r\nnan nan nan 0\r\n-4 5.5 6 9"},
      {"binary.pcd", pcd + "binary\n" + bytes_of(1.F, 2.F, 3.0, 'p', 'p', '\7') +
                         bytes_of(-4.F, 5.5F, 6.0, 'p', 'p', '\11') + "spare"},
      {"packed.pcd", pcd + "binary_compressed\n" +
                         lzf_block(bytes_of(1.F, -4.F, 2.F, 5.5F, 3.0, 6.0, '\7', '\11'))},
      {"text.ply",
       ply("ascii", "float", "", "element face 1\n" + list) + "1 2 3 7\n-4 5.5 6 9\n2 0 1\n"},
      {"mac.ply",
       "ply\rformat ascii 1.0\relement vertex 2\rproperty int x\rproperty float y\rproperty int z\r"
       "property int intensity\rend_header\r1 2 3 7\r-4 5.5 6 9\r"},
      {"little.ply", ply("binary_little_endian", "float32") + floats},
      {"big.ply", ply("binary_big_endian", "double") + big_endian({1, 2, 3, 7, -4, 5.5, 6, 9})},
      {"faces_first.ply", ply("binary_little_endian", "float", "element face 1\n" + list) +
                              bytes_of('\2', 0, 1) + floats},
      {"lists.ply", ply("ascii", "float", "", list) + "1 2 3 7 0\n-4 5.5 6 9 2 0 1\n"}};
}

std::string bin_scan(const Cloud& cloud) {
  std::string bytes;
  for (std::size_t i = 0; i < cloud.fields[0].values.size(); ++i) {
    for (int axis = 0; axis < 3; ++axis) {
      bytes += bytes_of(static_cast<float>(cloud.fields[axis].values[i]));
    }
    bytes += bytes_of(0.5F);
  }
  return bytes;
}

std::string las_scan(const Cloud& cloud, std::uint8_t format) {
  constexpr double kScale = 1e-7;
  constexpr double kOffset = 100;
  const auto value = [&](const std::string& name, std::size_t i) {
    const auto field = std::ranges::find(cloud.fields, name, &CloudField::name);
    return field == cloud.fields.end() ? 0 : field->values[i];
  };
  const std::size_t count = cloud.fields[0].values.size();
  const bool is_new = format >= 6;
  const std::uint16_t record_bytes = 33;  // With extra bytes.
  std::string file(is_new ? 400 : 230, '\0');
  const auto put = [&](std::size_t place, const std::string& bytes) {
    file.replace(place, bytes.size(), bytes);
  };
  put(0, "LASF");
  put(24, is_new ? "\1\4" : "\1\2");
  put(96, bytes_of(static_cast<std::uint32_t>(file.size()), 0, format, record_bytes));
  put(is_new ? 247 : 107, bytes_of(static_cast<std::uint32_t>(count)));
  put(131, bytes_of(kScale, kScale, kScale, kOffset, kOffset, kOffset));
  for (std::size_t i = 0; i < count; ++i) {
    std::string record;
    for (const char* axis : {"x", "y", "z"}) {
      record += bytes_of(static_cast<int>(std::lround((value(axis, i) - kOffset) / kScale)));
    }
    record += bytes_of(static_cast<std::uint16_t>(value("intensity", i)));
    record.resize(is_new ? 22 : 20);
    record += bytes_of(value("time", i));
    record.resize(record_bytes);
    file += record;
  }
  return file;
}

std::string pcd_scan(const Cloud& cloud) {
  const std::size_t size = cloud.fields[0].values.size();
  std::string text = "FIELDS";
  for (const CloudField& field : cloud.fields) text += " " + field.name;
  text += fmt::format("\nPOINTS {}\nDATA ascii\n", size);
  for (std::size_t i = 0; i < size; ++i) {
    for (const CloudField& field : cloud.fields) text += fmt::format("{} ", field.values[i]);
    text.back() = '\n';
  }
  return text;
}

}  // namespace lissom::writers
