#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "recording/io/bytes.hpp"

namespace lissom {

/// In the order of PointCloud2's datatypes, which count from 1.
enum class Scalar : std::uint8_t { kI8, kU8, kI16, kU16, kI32, kU32, kF32, kF64, kI64, kU64 };

std::size_t size_of(Scalar type);

/// Throws Malformed for more than a sweep may hold.
void check_point_count(std::uint64_t count);

/// One value of every point: the first at `offset`, the others `stride` bytes apart.
struct Column {
  std::string name;  ///< In lower case.
  Scalar type = Scalar::kF32;
  std::uint64_t offset = 0;
  std::uint64_t stride = 0;
};

/// The columns of points that hold these values of one type, and nothing else.
std::vector<Column> packed_columns(const std::vector<std::string>& names, Scalar type);

/// The points of a message or a file, left as they were stored. It does not own the bytes.
class PointTable {
 public:
  PointTable() = default;
  /// Columns that do not fit in `data` are left out. Throws Malformed unless x, y and z remain.
  PointTable(Bytes data, std::uint64_t size, std::vector<Column> columns, bool big_endian = false);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }
  [[nodiscard]] const Column* find(std::string_view name) const;

  void read(const Column& column, std::vector<float>& values) const;
  void read(const Column& column, std::vector<double>& values) const;

  /// Where x, y and z lie side by side as floats, `stride` bytes from one point to the next.
  struct Positions {
    const char* first = nullptr;
    std::size_t stride = 0;
  };
  /// Points into the data if it is laid out so, as nearly all is, and otherwise into `scratch`.
  Positions positions(std::vector<float>& scratch) const;

  std::int64_t unread_rows = 0;  ///< Of text, which are not among the points.

 private:
  template <typename Value>
  void convert(const Column& column, Value* values, std::size_t spacing) const;

  Bytes data_;
  std::size_t size_ = 0;
  std::vector<Column> columns_;
  bool big_endian_ = false;
};

/// Points that are five floats each: x, y, z, intensity and time.
PointTable timed_points(Bytes floats);

/// Calls `action` with a zero of the C++ type that `type` names.
template <typename Action>
auto with_type(Scalar type, const Action& action) {
  // clang-format off
  switch (type) {
    case Scalar::kI8:  return action(std::int8_t{});
    case Scalar::kU8:  return action(std::uint8_t{});
    case Scalar::kI16: return action(std::int16_t{});
    case Scalar::kU16: return action(std::uint16_t{});
    case Scalar::kI32: return action(std::int32_t{});
    case Scalar::kU32: return action(std::uint32_t{});
    case Scalar::kI64: return action(std::int64_t{});
    case Scalar::kU64: return action(std::uint64_t{});
    case Scalar::kF32: return action(float{});
    case Scalar::kF64: break;
  }
  // clang-format on
  return action(double{});
}

}  // namespace lissom
