#include "recording/scans/scan_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "recording/io/folders.hpp"
#include "recording/io/words.hpp"
#include "recording/plugins.hpp"

namespace lissom {
namespace {

/// Bare floats have no header to check, but other data seldom passes for coordinates.
bool looks_like_points(Bytes content, std::size_t point_bytes) {
  constexpr std::size_t kChecked = 256;
  constexpr float kMinM = 1e-9F;
  constexpr float kMaxM = 1e7F;
  const std::size_t count = std::min(content.size() / point_bytes, kChecked);
  std::size_t odd = 0;
  for (std::size_t i = 0; i < 3 * count; ++i) {
    const float size = std::abs(load<float>(&content[i / 3 * point_bytes + i % 3 * sizeof(float)]));
    if ((size > 0 && size < kMinM) || (size > kMaxM && std::isfinite(size))) ++odd;
  }
  return 2 * odd <= count;
}

PointTable parse_bin(Bytes content) {
  constexpr std::size_t kPointBytes = 4 * sizeof(float);
  if (content.size() % kPointBytes != 0 || !looks_like_points(content, kPointBytes)) {
    throw Malformed("it is not a run of four floats a point: x, y, z and intensity");
  }
  return {content, content.size() / kPointBytes,
          packed_columns({"x", "y", "z", "intensity"}, Scalar::kF32)};
}

PointTable parse_kitti_text(Bytes text, std::string& scratch) {
  text = trimmed(text);
  const auto lines = static_cast<std::uint64_t>(std::ranges::count(text, '\n'));
  return parse_text_points(text, text.empty() ? 0 : lines + 1, {"x", "y", "z", "intensity"},
                           scratch);
}

}  // namespace

std::vector<std::string_view> scan_extensions() {
  std::vector<std::string_view> extensions{".pcd", ".ply", ".bin", ".las"};
  if (plugins().unpack_laz) extensions.emplace_back(".laz");
  return extensions;
}

PointTable parse_scan(const std::filesystem::path& name, Bytes content, std::string& scratch) {
  const std::string extension = extension_of(name);
  if (extension == ".bin") return parse_bin(content);
  if (extension == ".las" || extension == ".laz") {
    if (!is_laz(content) || !plugins().unpack_laz) return parse_las(content, scratch);
    return parse_las(plugins().unpack_laz(content), scratch);  // Its table refers to scratch alone.
  }
  if (extension == ".txt") return parse_kitti_text(content, scratch);
  constexpr Bytes kByteOrderMark = "\xEF\xBB\xBF";
  if (content.starts_with(kByteOrderMark)) content.remove_prefix(kByteOrderMark.size());
  if (content.starts_with("\xFF\xFE") || content.starts_with("\xFE\xFF")) {
    throw Malformed("it was saved as UTF-16, where the format asks for ASCII");
  }
  return extension == ".ply" ? parse_ply(content, scratch) : parse_pcd(content, scratch);
}

PointTable parse_text_points(Bytes text, std::uint64_t count, const std::vector<std::string>& names,
                             std::string& scratch) {
  scratch.clear();
  for (std::uint64_t i = 0; i < count * names.size(); ++i) {
    const std::string_view word = take_word(text);
    if (word.empty()) throw Malformed("it holds fewer points than it claims");
    const auto value = number_in<double>(word);
    if (!value) {
      throw Malformed(fmt::format("point {} has \"{:.20}\" where a number should be",
                                  i / names.size() + 1, word));
    }
    append_double(scratch, *value);
  }
  return {scratch, count, packed_columns(names, Scalar::kF64)};
}

void append_double(std::string& bytes, double value) {
  if (bytes.size() >= kMaxBlockBytes) throw Malformed("its points take more than 1 GiB");
  bytes.append(std::bit_cast<std::array<char, sizeof(double)>>(value).data(), sizeof(double));
}

std::uint32_t count_in(std::string_view word) {
  if (const auto count = number_in<std::uint32_t>(word)) return *count;
  throw Malformed(fmt::format("its header has \"{:.20}\" where a count should be", word));
}

}  // namespace lissom
