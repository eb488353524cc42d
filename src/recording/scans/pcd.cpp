#include <lzf.h>

#include <map>
#include <utility>

#include "recording/io/words.hpp"
#include "recording/scans/scan_file.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMaxHeaderLines = 1000;
constexpr std::uint64_t kMaxValuesInAPoint = 4096;  // The longest descriptors have about 2000.
constexpr std::uint64_t kMaxLzfRatio = 88;          // Three bytes can stand for 264.

using HeaderLines = std::map<std::string, std::vector<std::string_view>>;

struct Field {
  std::string name;
  Scalar type = Scalar::kF32;
  std::uint64_t count = 1;

  [[nodiscard]] std::uint64_t bytes() const { return count * size_of(type); }
};

HeaderLines take_header(Bytes& content) {
  HeaderLines header;
  for (std::size_t count = 0; count < kMaxHeaderLines && !content.empty(); ++count) {
    std::string_view line = take_line(content);
    const std::string key = lower_case(take_word(line));
    header[key == "columns" ? "fields" : key] = words_of(line);
    if (key == "data") return header;
  }
  throw Malformed("it has no PCD header");
}

Scalar type_of(std::string_view kind, std::string_view size) {
  static const std::map<std::string, Scalar> kTypes{
      {"i1", Scalar::kI8},  {"u1", Scalar::kU8},  {"i2", Scalar::kI16}, {"u2", Scalar::kU16},
      {"i4", Scalar::kI32}, {"u4", Scalar::kU32}, {"i8", Scalar::kI64}, {"u8", Scalar::kU64},
      {"f4", Scalar::kF32}, {"f8", Scalar::kF64}};
  const auto found = kTypes.find(lower_case(kind).append(size));
  if (found == kTypes.end()) throw Malformed("a field has an unknown TYPE or SIZE");
  return found->second;
}

std::vector<Field> fields_of(HeaderLines& header) {
  const auto& names = header["fields"];
  if (names.empty()) throw Malformed("its header has no FIELDS");
  const auto entry = [&](const std::string& key, std::size_t index, std::string_view usual) {
    const auto& words = header[key];
    if (words.empty()) return usual;
    if (words.size() != names.size()) throw Malformed("its header's lines differ in length");
    return words[index];
  };
  std::vector<Field> fields;
  std::uint64_t values = 0;
  for (std::size_t i = 0; i < names.size(); ++i) {
    fields.push_back({std::string(names[i]), type_of(entry("type", i, "f"), entry("size", i, "4")),
                      count_in(entry("count", i, "1"))});
    values += fields.back().count;
  }
  if (values > kMaxValuesInAPoint) throw Malformed("it claims more than 4096 values a point");
  return fields;
}

/// POINTS is trusted over WIDTH and HEIGHT, which some writers leave at 0.
std::uint64_t size_in(HeaderLines& header) {
  const auto count = [&](const std::string& key, std::string_view usual) -> std::uint64_t {
    return count_in(header[key].empty() ? usual : header[key].front());
  };
  const std::uint64_t size =
      header.contains("points") ? count("points", "") : count("width", "") * count("height", "1");
  check_point_count(size);
  return size;
}

PointTable parse_binary(Bytes data, std::uint64_t size, const std::vector<Field>& fields) {
  std::vector<Column> columns;
  std::uint64_t offset = 0;
  for (const Field& field : fields) {
    columns.push_back({field.name, field.type, offset});
    offset += field.bytes();
  }
  for (Column& column : columns) column.stride = offset;
  if (size * offset > data.size()) throw Malformed("it holds fewer points than it claims");
  return {data, size, std::move(columns)};
}

/// Unpacked, it holds all of the first field, then all of the second. PCL leaves padding out.
PointTable parse_compressed(Bytes data, std::uint64_t size, const std::vector<Field>& fields,
                            std::string& scratch) {
  if (size == 0) return {};
  ByteReader reader(data);
  const auto packed_bytes = reader.read<std::uint32_t>();
  const auto plain_bytes = reader.read<std::uint32_t>();
  const Bytes packed = reader.take(packed_bytes);
  if (packed.empty() || plain_bytes > std::min(kMaxLzfRatio * packed_bytes, kMaxBlockBytes)) {
    throw Malformed("its compressed data has an impossible size");
  }
  scratch.resize(plain_bytes);
  if (lzf_decompress(packed.data(), packed_bytes, scratch.data(), plain_bytes) != plain_bytes) {
    throw Malformed("its compressed data is damaged");
  }
  for (const bool has_padding : {false, true}) {
    std::vector<Column> columns;
    std::uint64_t offset = 0;
    for (const Field& field : fields) {
      if (field.name == "_" && !has_padding) continue;
      columns.push_back({field.name, field.type, offset, field.bytes()});
      offset += size * field.bytes();
    }
    if (offset == plain_bytes) return {scratch, size, std::move(columns)};
  }
  throw Malformed("its compressed data does not hold the number of points that it claims");
}

PointTable parse_ascii(Bytes text, std::uint64_t size, const std::vector<Field>& fields,
                       std::string& scratch) {
  const auto names_with = [&](bool padding) {
    std::vector<std::string> names;
    for (const Field& field : fields) {
      if (padding || field.name != "_") names.insert(names.end(), field.count, field.name);
    }
    return names;
  };
  // Writers disagree on whether padding fields have values in text.
  Bytes rest = trimmed(text);
  const bool padded = words_of(take_line(rest)).size() != names_with(false).size();
  return parse_text_points(text, size, names_with(padded), scratch);
}

}  // namespace

PointTable parse_pcd(Bytes content, std::string& scratch) {
  HeaderLines header = take_header(content);
  const std::vector<Field> fields = fields_of(header);
  const std::uint64_t size = size_in(header);
  const std::string encoding = header["data"].empty() ? "" : lower_case(header["data"].front());
  if (encoding == "ascii") return parse_ascii(content, size, fields, scratch);
  if (encoding == "binary") return parse_binary(content, size, fields);
  if (encoding == "binary_compressed") return parse_compressed(content, size, fields, scratch);
  throw Malformed("its DATA is none of ascii, binary and binary_compressed");
}

}  // namespace lissom
