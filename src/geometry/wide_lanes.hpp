#pragma once

#include <array>
#include <bit>
#include <cstring>

#include "geometry/lanes.hpp"
#include "geometry/shuffle.hpp"

// As many numbers at a time as a vector register holds: eight with AVX2 or AVX-512, and four with
// NEON. They are for code under vectorised(). On the heap they need a type that is `alignas(64)`.

namespace lissom {

#ifdef __x86_64__
constexpr int kWideLanes = 8;
#else
constexpr int kWideLanes = 4;
#endif
using Wide = float __attribute__((vector_size(kWideLanes * sizeof(float))));
using WideIntegers = std::int32_t __attribute__((vector_size(sizeof(Wide))));
using Wide3 = Xyz<Wide>;

/// The sixteen bytes that begin there.
inline Floats floats_at(const void* place) {
  Floats floats;
  std::memcpy(&floats, place, sizeof floats);
  return floats;
}

#ifdef __x86_64__

constexpr WideIntegers kLaneNumbers{0, 1, 2, 3, 4, 5, 6, 7};

/// Transposes each square of four by four numbers.
[[gnu::always_inline]] inline std::array<Wide, 4> transposed_squares(
    const std::array<Wide, 4>& rows) {
  const Wide a = __builtin_shufflevector(rows[0], rows[1], 0, 8, 1, 9, 4, 12, 5, 13);
  const Wide b = __builtin_shufflevector(rows[0], rows[1], 2, 10, 3, 11, 6, 14, 7, 15);
  const Wide c = __builtin_shufflevector(rows[2], rows[3], 0, 8, 1, 9, 4, 12, 5, 13);
  const Wide d = __builtin_shufflevector(rows[2], rows[3], 2, 10, 3, 11, 6, 14, 7, 15);
  return {__builtin_shufflevector(a, c, 0, 1, 8, 9, 4, 5, 12, 13),
          __builtin_shufflevector(a, c, 2, 3, 10, 11, 6, 7, 14, 15),
          __builtin_shufflevector(b, d, 0, 1, 8, 9, 4, 5, 12, 13),
          __builtin_shufflevector(b, d, 2, 3, 10, 11, 6, 7, 14, 15)};
}

/// Turns four numbers for each lane, `row(lane)`, into the lanes of each of the four.
template <typename Function>
[[gnu::always_inline]] inline std::array<Wide, 4> transposed(Function row) {
  const auto two = [&](int lane) -> Wide {
    return __builtin_shufflevector(Floats{row(lane)}, Floats{row(lane + 4)}, 0, 1, 2, 3, 4, 5, 6,
                                   7);
  };
  return transposed_squares({two(0), two(1), two(2), two(3)});
}

/// Leaves in every lane what `combine` makes of all.
template <typename Lanes, typename Combine>
[[gnu::always_inline]] inline Lanes reduced(Lanes all, Combine combine) {
  all = combine(all, __builtin_shufflevector(all, all, 4, 5, 6, 7, 0, 1, 2, 3));
  all = combine(all, __builtin_shufflevector(all, all, 2, 3, 0, 1, 6, 7, 4, 5));
  return combine(all, __builtin_shufflevector(all, all, 1, 0, 3, 2, 5, 4, 7, 6));
}

inline float sum(Wide values) {
  return sum(Floats{__builtin_shufflevector(values, values, 0, 1, 2, 3)} +
             Floats{__builtin_shufflevector(values, values, 4, 5, 6, 7)});
}
inline Float3 sum(const Wide3& vectors) {
  return {sum(vectors.x), sum(vectors.y), sum(vectors.z)};
}
inline Float3 lane_of(const Wide3& vectors, int lane) {
  return {vectors.x[lane], vectors.y[lane], vectors.z[lane]};
}
inline Wide root(Wide values) {
  Wide roots{};
  for (int lane = 0; lane < kWideLanes; ++lane) roots[lane] = std::sqrt(values[lane]);
  return roots;
}

#else

constexpr WideIntegers kLaneNumbers{0, 1, 2, 3};

[[gnu::always_inline]] inline std::array<Wide, 4> transposed_squares(
    const std::array<Wide, 4>& rows) {
  const Wide a = __builtin_shufflevector(rows[0], rows[1], 0, 4, 1, 5);
  const Wide b = __builtin_shufflevector(rows[0], rows[1], 2, 6, 3, 7);
  const Wide c = __builtin_shufflevector(rows[2], rows[3], 0, 4, 1, 5);
  const Wide d = __builtin_shufflevector(rows[2], rows[3], 2, 6, 3, 7);
  return {__builtin_shufflevector(a, c, 0, 1, 4, 5), __builtin_shufflevector(a, c, 2, 3, 6, 7),
          __builtin_shufflevector(b, d, 0, 1, 4, 5), __builtin_shufflevector(b, d, 2, 3, 6, 7)};
}

template <typename Function>
[[gnu::always_inline]] inline std::array<Wide, 4> transposed(Function row) {
  return transposed_squares({row(0), row(1), row(2), row(3)});
}

template <typename Lanes, typename Combine>
[[gnu::always_inline]] inline Lanes reduced(Lanes all, Combine combine) {
  all = combine(all, __builtin_shufflevector(all, all, 2, 3, 0, 1));
  return combine(all, __builtin_shufflevector(all, all, 1, 0, 3, 2));
}

#endif

/// The other way round: for each lane, its four numbers.
class Rows {
 public:
  Rows() = default;
  [[gnu::always_inline]] Rows(const Wide3& first, Wide last)
      : columns_(transposed_squares({first.x, first.y, first.z, last})) {}

  Floats operator[](int lane) const {
    return floats_at(reinterpret_cast<const Floats*>(&columns_[lane % kLanes]) + lane / kLanes);
  }

 private:
  std::array<Wide, 4> columns_{};
};

/// The least of all lanes, in every lane.
template <typename Lanes>
[[gnu::always_inline]] inline Lanes least_of(Lanes values) {
  return reduced(values, [](Lanes a, Lanes b) { return a < b ? a : b; });
}

/// A bit for each lane in which a comparison holds.
[[gnu::always_inline]] inline unsigned bits_of(WideIntegers holds) {
  return reduced(holds & (1 << kLaneNumbers), [](auto a, auto b) { return a | b; })[0];
}

/// Calls `work` with the number of each bit that is set, from the lowest.
template <typename Bits, typename Work>
[[gnu::always_inline]] inline void for_each_bit(Bits bits, Work work) {
  for (; bits != 0; bits &= bits - 1) work(std::countr_zero(bits));
}

/// The lanes with those numbers.
[[gnu::always_inline]] inline WideIntegers shuffled(WideIntegers values, WideIntegers lanes) {
#ifdef __clang__
  WideIntegers picked{};
  for (int lane = 0; lane < kWideLanes; ++lane) picked[lane] = values[lanes[lane]];
  return picked;
#else
  return __builtin_shuffle(values, lanes);
#endif
}

[[gnu::always_inline]] inline Wide shuffled(Wide values, WideIntegers lanes) {
  return std::bit_cast<Wide>(shuffled(std::bit_cast<WideIntegers>(values), lanes));
}
[[gnu::always_inline]] inline Wide3 shuffled(const Wide3& vectors, WideIntegers lanes) {
  return {shuffled(vectors.x, lanes), shuffled(vectors.y, lanes), shuffled(vectors.z, lanes)};
}

/// Writes the values of the lanes in which `holds`, one after the other, and then anything up to a
/// whole vector. Returns their number.
inline int compress(WideIntegers values, WideIntegers holds, std::int32_t* place) {
  /// For each set of lanes, as bits, the numbers of its lanes.
  static constexpr auto kSetLanes = [] {
    std::array<std::array<std::int32_t, kWideLanes>, 1U << kWideLanes> table{};
    for (std::size_t bits = 0; bits < table.size(); ++bits) {
      for (int lane = 0, count = 0; lane < kWideLanes; ++lane) {
        if ((bits >> lane & 1U) != 0) table[bits][count++] = lane;
      }
    }
    return table;
  }();
  const unsigned bits = bits_of(holds);
  const WideIntegers kept = shuffled(values, std::bit_cast<WideIntegers>(kSetLanes[bits]));
  std::memcpy(place, &kept, sizeof kept);
  return std::popcount(bits);
}

[[gnu::always_inline]] inline Wide widened(float value) {
  return value - Wide{};
}
[[gnu::always_inline]] inline Wide3 widened(const Float3& vector) {
  return {widened(vector.x), widened(vector.y), widened(vector.z)};
}

}  // namespace lissom
