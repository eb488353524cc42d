#include "recording/points/point_table.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "recording/io/words.hpp"

namespace lissom {

std::size_t size_of(Scalar type) {
  return with_type(type, [](auto zero) { return sizeof(zero); });
}

void check_point_count(std::uint64_t count) {
  constexpr std::uint64_t kMaxSweepPoints = 50'000'000;
  if (count > kMaxSweepPoints)
    throw Malformed("it claims more than the limit of 50 million points");
}

std::vector<Column> packed_columns(const std::vector<std::string>& names, Scalar type) {
  std::vector<Column> columns;
  columns.reserve(names.size());
  for (const std::string& name : names) {
    columns.push_back({name, type, columns.size() * size_of(type), names.size() * size_of(type)});
  }
  return columns;
}

PointTable::PointTable(Bytes data, std::uint64_t size, std::vector<Column> columns, bool big_endian)
    : data_(data), size_(size), columns_(std::move(columns)), big_endian_(big_endian) {
  check_point_count(size);
  if (size == 0) return;
  for (Column& column : columns_) {
    column.name = lower_case(column.name);
    constexpr std::string_view kCloudComparePrefix = "scalar_";
    if (column.name.starts_with(kCloudComparePrefix)) {
      column.name.erase(0, kCloudComparePrefix.size());
    }
  }
  const auto has_positions = [&] {
    return find("x") != nullptr && find("y") != nullptr && find("z") != nullptr;
  };
  if (!has_positions()) throw Malformed("its points lack the fields x, y and z");
  std::erase_if(columns_, [&](const Column& column) {
    return column.stride < size_of(column.type) || column.stride > kMaxBlockBytes ||
           column.offset > data.size() ||
           column.offset + (size - 1) * column.stride + size_of(column.type) > data.size();
  });
  if (!has_positions()) throw Malformed("it holds fewer points than it claims");
}

const Column* PointTable::find(std::string_view name) const {
  const auto found = std::ranges::find(columns_, name, &Column::name);
  return found == columns_.end() ? nullptr : &*found;
}

template <typename Value>
void PointTable::convert(const Column& column, Value* values, std::size_t spacing) const {
  with_type(column.type, [&]<typename Stored>(Stored) {
    const auto copy = [&](auto big_endian) {
      const std::size_t stride = column.stride;
      for (std::size_t i = 0, place = column.offset; i < size_; ++i, place += stride) {
        values[i * spacing] = static_cast<Value>(load<Stored>(&data_[place], big_endian));
      }
    };
    big_endian_ ? copy(std::true_type{}) : copy(std::false_type{});
  });
}

void PointTable::read(const Column& column, std::vector<float>& values) const {
  values.resize(size_);
  convert(column, values.data(), 1);
}

void PointTable::read(const Column& column, std::vector<double>& values) const {
  values.resize(size_);
  convert(column, values.data(), 1);
}

PointTable::Positions PointTable::positions(std::vector<float>& scratch) const {
  if (size_ == 0) return {};
  const std::array<const Column*, 3> axes{find("x"), find("y"), find("z")};
  bool in_place = !big_endian_;
  for (std::size_t i = 0; i < 3; ++i) {
    in_place = in_place && axes[i]->type == Scalar::kF32 && axes[i]->stride == axes[0]->stride &&
               axes[i]->offset == axes[0]->offset + i * sizeof(float);
  }
  if (in_place) return {&data_[axes[0]->offset], axes[0]->stride};

  scratch.resize(3 * size_);
  for (std::size_t i = 0; i < 3; ++i) convert(*axes[i], &scratch[i], 3);
  return {reinterpret_cast<const char*>(scratch.data()), 3 * sizeof(float)};
}

PointTable timed_points(Bytes floats) {
  return {floats, floats.size() / (5 * sizeof(float)),
          packed_columns({"x", "y", "z", "intensity", "time"}, Scalar::kF32)};
}

}  // namespace lissom
