#include <fmt/core.h>

#include <array>

#include "recording/scans/scan_file.hpp"

namespace lissom {
namespace {

// Places in the header, from the ASPRS specification.
constexpr std::size_t kMinorVersionAt = 25;
constexpr std::size_t kPointsOffsetAt = 96;
constexpr std::size_t kFormatAt = 104;
constexpr std::size_t kRecordBytesAt = 105;
constexpr std::size_t kCountAt = 107;
constexpr std::size_t kScalesAt = 131;
constexpr std::size_t kOffsetsAt = 155;
constexpr std::size_t kLongCountAt = 247;  // From version 1.4 on.
constexpr std::size_t kLeastHeaderBytes = 227;

constexpr std::uint8_t kCompressedBit = 0x80;
constexpr std::size_t kIntensityAt = 12;
constexpr std::size_t kFlagsAt = 15;
constexpr std::size_t kLeastRecordBytes = 20;
/// Where each point format keeps its time, or 0 if it has none.
constexpr std::array<std::size_t, 11> kTimeAt{0, 20, 0, 20, 20, 20, 22, 22, 22, 22, 22};

template <typename Number>
Number header_field(Bytes content, std::size_t place) {
  if (content.size() < place + sizeof(Number)) throw Malformed("its LAS header is cut off");
  return load<Number>(&content[place]);
}

std::uint64_t point_count(Bytes content) {
  const auto count = header_field<std::uint32_t>(content, kCountAt);
  const bool has_long_count = header_field<std::uint8_t>(content, kMinorVersionAt) >= 4;
  return count == 0 && has_long_count ? header_field<std::uint64_t>(content, kLongCountAt) : count;
}

}  // namespace

bool is_laz(Bytes start) {
  return start.starts_with(kLasMagic) && start.size() > kFormatAt &&
         (load<std::uint8_t>(&start[kFormatAt]) & kCompressedBit) != 0;
}

PointTable parse_las(Bytes content, std::string& scratch) {
  if (!content.starts_with(kLasMagic)) throw Malformed("it has no LAS header");
  const auto format = header_field<std::uint8_t>(content, kFormatAt);
  if (format >= kTimeAt.size()) {
    throw Malformed(fmt::format("its point format is {}, and not 0 to 10", format));
  }
  const std::size_t time_at = kTimeAt[format];
  const std::size_t first = header_field<std::uint32_t>(content, kPointsOffsetAt);
  const std::size_t stride = header_field<std::uint16_t>(content, kRecordBytesAt);
  if (first < kLeastHeaderBytes || stride < std::max(kLeastRecordBytes, time_at + sizeof(double))) {
    throw Malformed("its LAS header is damaged");
  }
  const std::uint64_t count = point_count(content);
  check_point_count(count);
  if (first > content.size() || count > (content.size() - first) / stride) {
    throw Malformed("it holds fewer points than it claims");
  }

  // A withheld point counts as deleted.
  const unsigned withheld_bit = format < 6 ? 0x80 : 0x04;
  std::uint64_t kept = 0;
  scratch.clear();
  for (std::uint64_t i = 0; i < count; ++i) {
    const char* record = &content[first + i * stride];
    if ((load<std::uint8_t>(record + kFlagsAt) & withheld_bit) != 0) continue;
    ++kept;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const auto scale = load<double>(&content[kScalesAt + axis * sizeof(double)]);
      const auto offset = load<double>(&content[kOffsetsAt + axis * sizeof(double)]);
      append_double(scratch,
                    offset + scale * load<std::int32_t>(record + axis * sizeof(std::int32_t)));
    }
    append_double(scratch, load<std::uint16_t>(record + kIntensityAt));
    if (time_at != 0) append_double(scratch, load<double>(record + time_at));
  }
  std::vector<std::string> names{"x", "y", "z", "intensity"};
  if (time_at != 0) names.emplace_back("gps_time");
  return {scratch, kept, packed_columns(names, Scalar::kF64)};
}

}  // namespace lissom
