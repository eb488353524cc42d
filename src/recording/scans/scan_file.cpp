#include "recording/scans/scan_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "recording/io/folders.hpp"
#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"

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

/// The mean step from point to point, if there are so many floats to each.
double roughness_m(Bytes content, std::size_t floats) {
  constexpr std::size_t kChecked = 512;
  const std::size_t count = content.size() / (floats * sizeof(float));
  const auto value = [&](std::size_t point, std::size_t axis) -> double {
    return load<float>(&content[(point * floats + axis) * sizeof(float)]);
  };
  double sum_m = 0;
  for (std::size_t i = 0; i < kChecked; ++i) {
    const std::size_t point = i * (count - 1) / kChecked;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double step_m = std::abs(value(point + 1, axis) - value(point, axis));
      if (std::isfinite(step_m)) sum_m += step_m;
    }
  }
  return sum_m / kChecked;
}

/// KITTI has four. Another number, as nuScenes' five, shows in that only it makes the points follow
/// each other closely.
std::size_t floats_a_point(Bytes content) {
  constexpr std::size_t kUsual = 4;
  constexpr std::size_t kLeastBytes = 4096;
  constexpr double kClearGain = 3;
  if (content.size() < kLeastBytes) return kUsual;
  const double usual_m = roughness_m(content, kUsual);
  for (const std::size_t floats : {3, 5, 6, 7}) {
    const bool fits = content.size() % (floats * sizeof(float)) == 0;
    if (fits && kClearGain * roughness_m(content, floats) < usual_m) return floats;
  }
  return kUsual;
}

PointTable parse_bin(Bytes content) {
  std::vector<std::string> names{"x", "y", "z", "intensity"};
  names.resize(floats_a_point(content), "_");
  const std::size_t point_bytes = names.size() * sizeof(float);
  if (content.size() % point_bytes != 0 || !looks_like_points(content, point_bytes)) {
    throw Malformed("it is not a run of four floats a point: x, y, z and intensity");
  }
  return {content, content.size() / point_bytes, packed_columns(names, Scalar::kF32)};
}

/// Appends a line's numbers. Returns what is wrong with it, if anything.
std::string append_row(std::string_view line, std::size_t width, std::string& scratch) {
  std::size_t found = 0;
  for (auto word = take_word(line); !word.empty(); word = take_word(line)) {
    std::optional<double> value = number_in<double>(word);
    if (!value) value = number_in_cell(std::string(word));
    if (!value) return fmt::format("\"{:.20}\" where a number should be", word);
    append_double(scratch, *value);
    ++found;
  }
  return found == width ? "" : fmt::format("{} values for {} fields", found, width);
}

PointTable parse_kitti_text(Bytes text, std::string& scratch) {
  text = trimmed(text);
  std::uint64_t lines = 0;
  for (Bytes rest = text; !rest.empty();) lines += take_line(rest).empty() ? 0 : 1;
  return parse_text_points(text, lines, {"x", "y", "z", "intensity"}, scratch);
}

}  // namespace

PointTable parse_scan(const std::filesystem::path& name, Bytes content, std::string& scratch) {
  const std::string extension = extension_of(name);
  if (extension == ".bin") return parse_bin(content);
  if (extension == ".las" || extension == ".laz") return parse_las(content, scratch);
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
  std::uint64_t unread = 0;
  std::string first_fault;
  for (std::uint64_t point = 0; point < count;) {
    if (text.empty()) throw Malformed("it holds fewer points than it claims");
    const std::string_view line = take_line(text);
    if (line.empty()) continue;
    ++point;
    const std::size_t before = scratch.size();
    const std::string fault = append_row(line, names.size(), scratch);
    if (fault.empty()) continue;
    scratch.resize(before);
    if (unread++ == 0) first_fault = fmt::format("point {} has {}", point, fault);
  }
  if (unread > 0 && 2 * unread >= count) throw Malformed(first_fault);
  PointTable table(scratch, count - unread, packed_columns(names, Scalar::kF64));
  table.unread_rows = static_cast<std::int64_t>(unread);
  return table;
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
