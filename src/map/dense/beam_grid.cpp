#include "map/dense/beam_grid.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <span>

#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

// The grid reaches 128 cells from the sensor, and each of its two sets of bits takes 2 MB.
constexpr int kGridBricks = 16;
constexpr int kGridCells = kGridBricks * kBrickCells;
// A spare row in each slice keeps the cells of a column out of one set of the cache, and two spare
// slices at each end let read() reach past the border.
constexpr int kSliceBits = kGridCells * (kGridCells + 1);
constexpr int kSpareSlices = 2;
// How far a beam seems to run on under far ground, per square of its range: an error of 3 mrad in
// its direction, over the sensor's height of 1.5 m.
constexpr float kMarginPerRangeM2 = 0.002F;

// Within so many cells of the sensor, an epoch's rays pass through each cell several times over.
constexpr float kCrowdedCells = 28;

template <typename Integer>
Integer bit_number(Integer x, Integer y, Integer z) {
  return (z + kSpareSlices) * kSliceBits + y * kGridCells + x;
}

void set_bits(std::uint8_t* bits, WideIntegers numbers) {
  const WideIntegers bytes = numbers >> 3;
  const WideIntegers masks = 1 << (numbers & 7);
  // Through memory, which is quicker than taking each lane out of its register.
  std::array<std::uint32_t, 2 * kWideLanes> both;  // NOLINT(*-member-init)
  std::memcpy(both.data(), &bytes, sizeof bytes);
  std::memcpy(&both[kWideLanes], &masks, sizeof masks);
  asm("" : "+m"(both));
#pragma GCC unroll 8
  for (int lane = 0; lane < kWideLanes; ++lane) bits[both[lane]] |= both[kWideLanes + lane];
}

/// The bits from a multiple of eight on.
template <typename Word>
Word bits_from(const std::vector<std::uint8_t>& bits, int number) {
  static_assert(std::endian::native == std::endian::little);
  Word word = 0;
  std::memcpy(&word, &bits[number / 8], sizeof word);
  return word;
}

template <typename Real>
auto truncated(Real values) {
  return __builtin_convertvector(values, decltype(values < 0));
}

}  // namespace

BeamGrid::BeamGrid(double cell_m)
    : cell_m_(cell_m), hit_((kGridCells + 2 * kSpareSlices) * kSliceBits / 8), passed_(hit_) {}

Vector3 BeamGrid::in_cells(const Vector3& point) const {
  return point / cell_m_ - kBrickCells * first_brick_.cast<double>();
}

void BeamGrid::restart(const Vector3& sensor) {
  const Eigen::AlignedBox3i used = bricks().translated(-first_brick_);
  const int begin = bit_number(0, 0, used.min().z() * kBrickCells) / 8;
  const int end = bit_number(0, 0, (used.max().z() + 1) * kBrickCells) / 8;
  std::fill(hit_.begin() + begin, hit_.begin() + end, 0);
  std::fill(passed_.begin() + begin, passed_.begin() + end, 0);
  first_brick_ = (sensor / (kBrickCells * cell_m_)).array().round().cast<int>() - kGridBricks / 2;
  low_ = high_ = as_lanes(in_cells(sensor).cast<float>());
}

bool BeamGrid::is_centred_on(const Vector3& sensor) const {
  return (in_cells(sensor).array() - kGridCells / 2.0).abs().maxCoeff() < 2 * kBrickCells;
}

void BeamGrid::cast_rays(const Wide3& end, const Wide3& beam, float margin, Wide from) {
  const Wide3 start = end - beam;
  const Wide range = root(squared_norm(beam));
  const Wide3 step = (1 / at_least(range, margin)) * beam;
  Wide length = range - margin - kMarginPerRangeM2 * static_cast<float>(cell_m_) * squared(range);
  for (const auto& [at, by] : {std::pair{start.x, step.x}, {start.y, step.y}, {start.z, step.z}}) {
    const Wide to_border =
        (by > 0 ? kGridCells - 1 - at : at - 1) / at_least(by > 0 ? by : -by, 1.0F / kGridCells);
    length = (at < 1) | (at > kGridCells - 1) ? 0 : to_border < length ? to_border : length;
  }
  from = at_least(from, kWideLanes / 2.0F);

  // From the far end, a cell at a time. Other beams fill in the odd steps left at the sensor.
  std::uint8_t* bits = passed_.data();
  const Wide lanes = __builtin_convertvector(kLaneNumbers, Wide);
  for_each_bit(bits_of(length > from), [&](int ray) {
    const Float3 first = lane_of(start, ray);
    const Float3 by = lane_of(step, ray);
    low_ = as_lanes(first) < low_ ? as_lanes(first) : low_;
    high_ = as_lanes(first) > high_ ? as_lanes(first) : high_;
    for (float far = length[ray]; far > from[ray]; far -= kWideLanes) {
      const Wide along = at_least(far - lanes, 0);
      set_bits(bits,
               bit_number(truncated(first.x + along * by.x), truncated(first.y + along * by.y),
                          truncated(first.z + along * by.z)));
    }
  });
}

void BeamGrid::mark_ends(const DeskewedPoints& points, Floats offset) {
  const auto cells_per_m = static_cast<float>(1 / cell_m_);
  const std::span all(points.points);
  Floats low = low_;
  Floats high = high_;
  std::uint8_t* bits = hit_.data();
  for (std::size_t first = 0; first < all.size(); first += kWideLanes) {
    const auto [x, y, z, unused] = transposed([&](int lane) {
      const Floats end =
          cells_per_m * floats_at(&all[std::min(first + lane, all.size() - 1)].position) + offset;
      low = end < low ? end : low;
      high = end > high ? end : high;
      return end;
    });
    const Xyz<WideIntegers> cell{truncated(x + 1) - 1, truncated(y + 1) - 1, truncated(z + 1) - 1};
    // Those outside the grid go to its first bit, which is never read.
    set_bits(bits, bit_number(cell.x, cell.y, cell.z) &
                       (((cell.x | cell.y | cell.z) & -kGridCells) == 0));
  }
  low_ = low;
  high_ = high;
}

void BeamGrid::add(const DeskewedPoints& points, std::size_t rays, float margin_m) {
  fully_vectorised([&] {
    const Floats offset = as_lanes(in_cells(points.origin).cast<float>());
    const auto cells_per_m = static_cast<float>(1 / cell_m_);
    mark_ends(points, offset);

    // One is drawn from each run of beams: an even stride could pick the same few lasers for ever.
    const std::size_t run = points.points.size() / (rays + 1) + 1;
    const float crowded = kCrowdedCells * root(static_cast<float>(points.points.size()) /
                                               static_cast<float>(run * (rays + 1)));
    drawn_.clear();
    for (std::size_t first = 0; first + run <= points.points.size(); first += run) {
      const std::size_t within = random_() * run / (std::uint64_t{std::minstd_rand::max()} + 1);
      drawn_.push_back(points.points[first + within]);
    }
    for (std::size_t first = 0; first < drawn_.size(); first += kWideLanes) {
      const auto in_cells = [&](Vector3f DeskewedPoint::*part) {
        const auto [x, y, z, unused] = transposed([&](int lane) {
          return floats_at(&(drawn_[std::min(first + lane, drawn_.size() - 1)].*part));
        });
        return widened(cells_per_m) * Wide3{x, y, z};
      };
      // Half as far from the sensor, a quarter of the rays are as dense.
      const WideIntegers ray = static_cast<int>(first) + kLaneNumbers + 1;
      Wide from = widened(crowded);
      for (const int every : {4, 16, 64}) from = (ray & (every - 1)) == 0 ? from / 2 : from;
      cast_rays(in_cells(&DeskewedPoint::position) + widened({offset[0], offset[1], offset[2]}),
                in_cells(&DeskewedPoint::beam), cells_per_m * margin_m, from);
    }
  });
}

Eigen::AlignedBox3i BeamGrid::bricks() const {
  const auto key = [&](Floats cells) -> Eigen::Vector3i {
    const Integers brick = truncated(clamped(cells, 0, kGridCells - 1)) / kBrickCells;
    return first_brick_ + Eigen::Vector3i(brick[0], brick[1], brick[2]);
  };
  return {key(low_ - 1), key(high_ + 1)};
}

bool BeamGrid::read(const Eigen::Vector3i& brick, Evidence& evidence) const {
  const Eigen::Vector3i corner = kBrickCells * (brick - first_brick_);
  const auto row_start = [&](int y, int z) {
    return bit_number(corner.x(), corner.y() + y, corner.z() + z);
  };
  unsigned any = 0;
  for (int z = 0; z < kBrickCells; ++z) {
    for (int y = 0; y < kBrickCells; ++y) {
      const int row = z * kBrickCells + y;
      any |= evidence.hit[row] = bits_from<std::uint16_t>(hit_, row_start(y, z));
      any |= evidence.passed[row] = bits_from<std::uint16_t>(passed_, row_start(y, z));
    }
  }
  if (any == 0) return false;

  // The hits grow by a cell along x and y in each slice, and then across the slices.
  std::array<std::array<std::uint16_t, kBrickCells>, kBrickCells + 2> grown{};
  for (int z = 0; z < kBrickCells + 2; ++z) {
    const auto wide_row = [&](int y) {
      return bits_from<std::uint32_t>(hit_, row_start(y, z - 1) - 8);
    };
    for (int y = 0; y < kBrickCells; ++y) {
      const std::uint32_t wide = wide_row(y - 1) | wide_row(y) | wide_row(y + 1);
      grown[z][y] = static_cast<std::uint16_t>(wide >> 7U | wide >> 8U | wide >> 9U);
    }
  }
  for (int z = 0; z < kBrickCells; ++z) {
    for (int y = 0; y < kBrickCells; ++y) {
      const int row = z * kBrickCells + y;
      evidence.clear[row] =
          evidence.passed[row] & ~(grown[z][y] | grown[z + 1][y] | grown[z + 2][y]);
    }
  }
  return true;
}

}  // namespace lissom::dense
