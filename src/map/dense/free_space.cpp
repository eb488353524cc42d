#include "map/dense/free_space.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace lissom::dense {
namespace {

// A cell is wider than the range noise, and than the gaps between surfels.
constexpr double kMinCellM = 0.08;
constexpr double kCellResolutions = 2.5;
// The grid's reach is in cells, and on a road it must take in the traffic.
constexpr double kRoadCellM = 0.2;
constexpr double kMostCellResolutions = 4;
// An epoch is long enough for several beams to find a thin thing, and too short for a walker to go
// far. So a rod keeps its score: it stops few of the beams through its cell, but nearly every epoch
// has a hit there or next door.
constexpr double kEpochS = 0.4;
// Only so many rays are cast, which bounds the cost for any LiDAR. The ends of all beams count.
constexpr double kRaysPerS = 60'000;
// Where no submap is ever deactivated, this bounds the memory: 46 MB, for 17,000 m³ of the finest
// cells.
constexpr std::size_t kMaxBricks = 8192;

// An epoch with a hit weighs as much as two that find the cell clear. The clamps let a cell change
// its state: a door that was opened is gone in 9 s, and one that was closed stays after 2.4 s.
constexpr std::int8_t kHitScore = 2;
constexpr std::int8_t kMaxScore = 20;
constexpr std::int8_t kMinScore = -12;
constexpr std::int8_t kVacantScore = -2;
constexpr std::int8_t kSeemsVacantScore = -6;
// A cell that was hit about once is the fringe of a dynamic object, where few rays went, if so many
// cells round it have been vacated.
constexpr int kMinVacatedNeighbours = 2;

using Scores = std::int8_t __attribute__((vector_size(kBrickCells)));

/// −1 in the lanes whose bits are set, otherwise 0.
Scores lanes_of(std::uint16_t bits) {
  using Halves = std::uint64_t __attribute__((vector_size(kBrickCells)));
  constexpr std::uint64_t kEachByte = 0x0101010101010101;
  constexpr std::uint64_t kOwnBit = 0x8040201008040201;
  const Halves copies{(bits & 0xFFU) * kEachByte, (bits >> 8U) * kEachByte};
  return std::bit_cast<Scores>(copies & kOwnBit) != 0;
}

void score_row(std::int8_t* row, std::uint16_t hit, std::uint16_t clear) {
  Scores scores;
  std::memcpy(&scores, row, sizeof scores);
  scores += (lanes_of(hit) & kHitScore) + lanes_of(clear);
  scores = scores > kMaxScore ? kMaxScore : scores;
  scores = scores < kMinScore ? kMinScore : scores;
  std::memcpy(row, &scores, sizeof scores);
}

}  // namespace

/// Decides whether cells are vacant. It caches the last brick, as most lookups fall in it again.
class FreeSpace::CellClassifier {
 public:
  explicit CellClassifier(const FreeSpace& space) : space_(space) {}

  bool is_vacant(Integers cell) {
    return score(cell) <= kVacantScore && is_surrounded_by_rays(cell);
  }

  /// Vacant by its score, though rays have not come from enough sides to be sure.
  bool seems_vacant(Integers cell) { return score(cell) <= kSeemsVacantScore; }

  /// Vacant, or left over from something that was removed from the cells round it.
  bool holds_nothing(Integers cell) {
    const int own = score(cell);
    return own <= kHitScore && is_surrounded_by_rays(cell) &&
           (own <= kVacantScore || vacated_neighbours(cell) >= kMinVacatedNeighbours);
  }

 private:
  static constexpr int kLast = kBrickCells - 1;

  static int row_of(Integers cell) { return (cell[2] & kLast) * kBrickCells + (cell[1] & kLast); }

  /// Of the eight cells at the corners of one that a solid's surface cuts, at least one is wholly
  /// inside, and no beam has passed it. That keeps the surface, however many beams graze it.
  bool is_surrounded_by_rays(Integers cell) {
    for (int i = 0; i < 8; ++i) {
      if (!has(&Brick::passed, cell + 2 * Integers{i & 1, i >> 1 & 1, i >> 2} - 1)) return false;
    }
    return true;
  }

  int vacated_neighbours(Integers cell) {
    int count = 0;
    for (int i = 0; i < 27; ++i) {
      if (has(&Brick::vacated, cell + Integers{i % 3, i / 3 % 3, i / 9} - 1)) ++count;
    }
    return count;
  }

  int score(Integers cell) {
    const Brick* brick = brick_of(cell);
    if (brick == nullptr) return kMaxScore;
    return brick->score[row_of(cell) * kBrickCells + (cell[0] & kLast)];
  }

  bool has(BrickBits Brick::*bits, Integers cell) {
    const Brick* brick = brick_of(cell);
    return brick != nullptr && ((brick->*bits)[row_of(cell)] >> (cell[0] & kLast) & 1) != 0;
  }

  const Brick* brick_of(Integers cell) {
    const Integers key = cell >> std::countr_zero<unsigned>(kBrickCells);
    if (key_[0] != key[0] || key_[1] != key[1] || key_[2] != key[2]) {
      key_ = {key[0], key[1], key[2]};
      const auto found = space_.bricks_.find(key_);
      brick_ = found == space_.bricks_.end() ? nullptr : found->second.get();
    }
    return brick_;
  }

  const FreeSpace& space_;
  TileKey key_{INT32_MAX, 0, 0};  ///< At first, of no brick.
  const Brick* brick_ = nullptr;
};

FreeSpace::FreeSpace(float resolution_m, const VisibleSubmaps& visible)
    : tile_m_(kTileSpacings * resolution_m),
      visible_(visible),
      cell_m_(std::max({kMinCellM, kCellResolutions * resolution_m,
                        std::min(kRoadCellM, kMostCellResolutions * resolution_m)})),
      grid_(cell_m_) {}

std::vector<Eigen::AlignedBox3d> FreeSpace::add(const DeskewedPoints& points, float range_sigma_m) {
  if (points.points.empty()) return {};
  std::vector<Eigen::AlignedBox3d> vacated;
  if (epoch_start_s_ &&
      (points.time_s - *epoch_start_s_ > kEpochS || !grid_.is_centred_on(points.origin))) {
    vacated = end_epoch();
  }
  if (!epoch_start_s_) {
    epoch_start_s_ = points.time_s;
    grid_.restart(points.origin);
  }
  const double span_s = std::clamp(points.time_s - last_time_s_, 0.0, kEpochS);
  last_time_s_ = points.time_s;
  grid_.add(points, static_cast<std::size_t>(kRaysPerS * span_s),
            static_cast<float>(cell_m_) + kDepthSigmas * range_sigma_m);
  return vacated;
}

FreeSpace::Brick& FreeSpace::brick_at(const Eigen::Vector3i& key) {
  std::unique_ptr<Brick>& brick = bricks_[{key.x(), key.y(), key.z()}];
  if (brick == nullptr) brick = std::make_unique<Brick>();
  if (!visible_.has_claimed(brick->owner)) {
    brick->owner = visible_.claim(kBrickCells * cell_m_ * (key.cast<double>().array() + 0.5));
  }
  brick->last_epoch_s = last_time_s_;
  return *brick;
}

void FreeSpace::forget_oldest() {
  std::vector<std::pair<double, TileKey>> by_age;
  for (const auto& [key, brick] : bricks_) by_age.emplace_back(brick->last_epoch_s, key);
  std::ranges::sort(by_age);
  by_age.resize(by_age.size() / 4);
  for (const auto& [time_s, key] : by_age) bricks_.erase(key);
}

Eigen::AlignedBox3i FreeSpace::vacate(const Eigen::Vector3i& key, Brick& brick,
                                      const BrickBits& candidates) {
  Eigen::AlignedBox3i cells;
  CellClassifier classifier(*this);
  for (int row = 0; row < std::ssize(candidates); ++row) {
    for_each_bit(unsigned{candidates[row]}, [&](int x) {
      const Eigen::Vector3i cell =
          kBrickCells * key + Eigen::Vector3i(x, row % kBrickCells, row / kBrickCells);
      if (!classifier.is_vacant(Integers{cell.x(), cell.y(), cell.z()})) return;
      brick.occupied[row] &= ~(1U << x);
      brick.vacated[row] |= 1U << x;
      cells.extend(cell);
    });
  }
  return cells;
}

std::vector<Eigen::AlignedBox3d> FreeSpace::end_epoch() {
  std::vector<Eigen::AlignedBox3d> vacated;
  if (!std::exchange(epoch_start_s_, std::nullopt)) return vacated;
  if (bricks_.size() > kMaxBricks) forget_oldest();
  const Eigen::AlignedBox3i keys = grid_.bricks();
  const Eigen::Vector3i sizes = keys.sizes().array() + 1;
  BeamGrid::Evidence evidence;
  for (int i = 0; i < sizes.prod(); ++i) {
    const Eigen::Vector3i key =
        keys.min() +
        Eigen::Vector3i(i % sizes.x(), i / sizes.x() % sizes.y(), i / sizes.x() / sizes.y());
    if (!grid_.read(key, evidence)) continue;
    Brick& brick = brick_at(key);
    BrickBits candidates;
    for (std::size_t row = 0; row < candidates.size(); ++row) {
      score_row(&brick.score[row * kBrickCells], evidence.hit[row], evidence.clear[row]);
      brick.passed[row] |= evidence.passed[row];
      brick.occupied[row] |= evidence.hit[row];
      candidates[row] = brick.occupied[row] & evidence.clear[row];
    }
    if (const Eigen::AlignedBox3i cells = vacate(key, brick, candidates); !cells.isEmpty()) {
      // With the cells round them.
      vacated.emplace_back(cell_m_ * (cells.min().array() - 1).cast<double>().matrix(),
                           cell_m_ * (cells.max().array() + 2).cast<double>().matrix());
    }
  }
  return vacated;
}

void FreeSpace::carve(Tile& tile, const Vector3& origin) const {
  const Vector3 corner = (origin / cell_m_).array().floor();
  const Eigen::Vector3i first = corner.cast<int>();
  const Floats offset = as_lanes((origin / cell_m_ - corner).cast<float>());
  const auto cells_per_m = static_cast<float>(1 / cell_m_);
  CellClassifier classifier(*this);
  const auto cell_of = [&](const Float3& at) {
    return Integers{first.x(), first.y(), first.z()} +
           round_down(cells_per_m * Floats{at.x, at.y, at.z} + offset);
  };
  tile.erase_surfels_if([&](Surfel& surfel) {
    const Integers cell = cell_of(surfel.mean);
    // Beams graze the cells of a true surface too, but that has a plane.
    if (!surfel.has_plane() && classifier.seems_vacant(cell)) surfel.is_doubtful = 1;
    return classifier.holds_nothing(cell);
  });
  std::erase_if(tile.waiting, [&](const WaitingReturn& echo) {
    return classifier.holds_nothing(cell_of(tile_m_ * echo.position.unpack()));
  });
}

void FreeSpace::deactivate(const SubmapSet& submaps) {
  for (auto entry = bricks_.begin(); entry != bricks_.end();) {
    entry = submaps.contains(entry->second->owner.submap) ? bricks_.erase(entry) : ++entry;
  }
}

void FreeSpace::relabel(const SubmapMerge& merge) {
  for (const auto& [key, brick] : bricks_) brick->owner.relabel(merge);
}

}  // namespace lissom::dense
