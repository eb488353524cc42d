#include <map>
#include <optional>
#include <utility>

#include "recording/io/words.hpp"
#include "recording/scans/scan_file.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMaxPlyHeaderLines = 10'000;

struct Property {
  std::string name;
  Scalar type = Scalar::kF32;
  std::optional<Scalar> length_type;  // Of a list.
};

struct Element {
  std::string name;
  std::uint64_t count = 0;
  std::vector<Property> properties;
};

struct Layout {
  bool is_text = false;
  bool big_endian = false;
  std::vector<Element> elements;
};

Scalar type_named(std::string_view name) {
  static const std::map<std::string_view, Scalar> kTypes{
      {"char", Scalar::kI8},     {"int8", Scalar::kI8},    {"uchar", Scalar::kU8},
      {"uint8", Scalar::kU8},    {"short", Scalar::kI16},  {"int16", Scalar::kI16},
      {"ushort", Scalar::kU16},  {"uint16", Scalar::kU16}, {"int", Scalar::kI32},
      {"int32", Scalar::kI32},   {"uint", Scalar::kU32},   {"uint32", Scalar::kU32},
      {"int64", Scalar::kI64},   {"uint64", Scalar::kU64}, {"float", Scalar::kF32},
      {"float32", Scalar::kF32}, {"double", Scalar::kF64}, {"float64", Scalar::kF64}};
  const auto found = kTypes.find(name);
  if (found == kTypes.end()) throw Malformed("a property has an unknown type");
  return found->second;
}

Property property_in(std::string_view line) {
  Property property;
  std::string_view type = take_word(line);
  if (type == "list") {
    property.length_type = type_named(take_word(line));
    type = take_word(line);
  }
  property.type = type_named(type);
  property.name = take_word(line);
  return property;
}

Layout take_ply_header(Bytes& content) {
  if (lower_case(take_word(content)) != "ply") throw Malformed("it has no PLY header");
  Layout layout;
  std::string format;
  for (std::size_t count = 0; count < kMaxPlyHeaderLines && !content.empty(); ++count) {
    const std::string text = lower_case(take_line(content));
    std::string_view line = text;
    const std::string_view key = take_word(line);
    if (key == "format") {
      format = take_word(line);
    } else if (key == "element") {
      const std::string name(take_word(line));
      layout.elements.push_back({name, count_in(take_word(line)), {}});
    } else if (key == "property" && !layout.elements.empty()) {
      layout.elements.back().properties.push_back(property_in(line));
    } else if (key == "end_header") {
      layout.is_text = format == "ascii";
      layout.big_endian = format == "binary_big_endian";
      if (layout.is_text || layout.big_endian || format == "binary_little_endian") return layout;
      throw Malformed("its format is neither ascii nor binary");
    }
  }
  throw Malformed("its header has no end");
}

/// Walks through the values of the body, one at a time.
class Values {
 public:
  Values(Bytes body, const Layout& layout) : body_(body), layout_(layout) {}

  double take(Scalar type) {
    if (layout_.is_text) {
      if (const auto value = number_in<double>(take_word(body_))) return *value;
      throw Malformed("a number is missing or misspelt");
    }
    const Bytes bytes = ByteReader(body_).take(size_of(type));
    body_.remove_prefix(bytes.size());
    return with_type(type, [&]<typename Stored>(Stored) {
      return static_cast<double>(load<Stored>(bytes.data(), layout_.big_endian));
    });
  }

  /// Passes one element, and appends its values other than lists to `kept`, as doubles.
  void pass(const Element& element, std::string* kept) {
    for (std::uint64_t i = 0; i < element.count && !element.properties.empty(); ++i) {
      for (const Property& property : element.properties) {
        if (property.length_type) {
          const double length = take(*property.length_type);
          for (std::uint64_t j = 0; static_cast<double>(j) < length; ++j) take(property.type);
        } else if (const double value = take(property.type); kept != nullptr) {
          append_double(*kept, value);
        }
      }
    }
  }

  [[nodiscard]] Bytes rest() const { return body_; }

 private:
  Bytes body_;
  const Layout& layout_;
};

PointTable read_vertices(Values& values, const Element& vertices, const Layout& layout,
                         std::string& scratch) {
  check_point_count(vertices.count);
  std::vector<std::string> names;
  std::vector<Column> columns;
  std::uint64_t stride = 0;
  for (const Property& property : vertices.properties) {
    if (property.length_type) continue;
    names.push_back(property.name);
    columns.push_back({property.name, property.type, stride});
    stride += size_of(property.type);
  }
  if (names.size() < vertices.properties.size()) {  // Lists give each vertex its own length.
    scratch.clear();
    values.pass(vertices, &scratch);
    return {scratch, vertices.count, packed_columns(names, Scalar::kF64)};
  }
  if (layout.is_text) return parse_text_points(values.rest(), vertices.count, names, scratch);
  for (Column& column : columns) column.stride = stride;
  return {values.rest(), vertices.count, std::move(columns), layout.big_endian};
}

}  // namespace

PointTable parse_ply(Bytes content, std::string& scratch) {
  const Layout layout = take_ply_header(content);
  Values values(content, layout);
  for (const Element& element : layout.elements) {
    if (element.name == "vertex") return read_vertices(values, element, layout, scratch);
    values.pass(element, nullptr);
  }
  throw Malformed("it has no vertices");
}

}  // namespace lissom
