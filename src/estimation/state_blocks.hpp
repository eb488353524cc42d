#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <vector>

namespace lissom {

/// The kinds of unknown. Factors and solvers name them, and only StateLayout knows where they lie
/// in a vector. Each is a small step in the tangent space: state.hpp says how it is applied.
enum class Block : std::uint8_t {
  kPose,      ///< A rotation about the LiDAR and then a translation, both in the map's axes.
  kVelocity,  ///< In the map's axes.
  kGyroBias,
  kAccelBias,
  kGravity,     ///< Its direction, as a rotation about the two horizontal axes.
  kTimeOffset,  ///< Between the IMU's clock and the LiDAR's.
  kClockDrift,  ///< The rate at which that offset changes.
  kExtrinsics,  ///< Of the IMU: a rotation in its own axes, then a translation in the LiDAR's.
  kLidarIntrinsics,
  kImuScales,  ///< The gyroscope's matrix and then the accelerometer's, row by row.
};
constexpr std::array kBlockSizes{6, 3, 3, 3, 2, 1, 1, 6, 16, 18};

constexpr int size_of(Block block) {
  return kBlockSizes[static_cast<std::size_t>(block)];
}
template <Block Kind>
using BlockVector = Eigen::Matrix<double, size_of(Kind), 1>;

/// In place of a knot's number, for a block that all knots share.
constexpr int kShared = -1;

/// Where each block lies in a solver's vector of unknowns: knot by knot, and then the shared ones.
/// A block that is both shared and at each knot, as a drifting bias is, is the sum of the two.
class StateLayout {
 public:
  static constexpr int kAbsent = -1;

  StateLayout() : StateLayout({}, {}, 0) {}
  StateLayout(std::span<const Block> of_each_knot, std::span<const Block> shared, int knots);
  [[nodiscard]] StateLayout with_knots(int knots) const;

  [[nodiscard]] int knots() const { return knots_; }
  [[nodiscard]] int knot_size() const { return knot_size_; }
  [[nodiscard]] int shared_begin() const { return knots_ * knot_size_; }
  [[nodiscard]] int shared_size() const { return shared_size_; }
  [[nodiscard]] int size() const { return shared_begin() + shared_size_; }

  /// Of the block's first number, or kAbsent if it is not solved for.
  [[nodiscard]] int offset(Block block, int knot = kShared) const {
    const int own = (knot == kShared ? in_shared_ : in_knot_)[static_cast<std::size_t>(block)];
    return own == kAbsent ? kAbsent : own + (knot == kShared ? shared_begin() : knot * knot_size_);
  }
  /// Of every number of these blocks, in their order. Those of an absent block are kAbsent.
  [[nodiscard]] std::vector<int> indices(std::initializer_list<Block> blocks,
                                         int knot = kShared) const;

 private:
  std::array<int, kBlockSizes.size()> in_knot_{};
  std::array<int, kBlockSizes.size()> in_shared_{};
  int knot_size_ = 0;
  int shared_size_ = 0;
  int knots_ = 0;
};

/// One number for each unknown, such as a step or a standard deviation, addressed by block. An
/// absent block reads as zero, and ignores what is written.
struct StateVector {
  StateLayout layout;
  Eigen::VectorXd values = Eigen::VectorXd::Zero(layout.size());

  template <Block Kind>
  [[nodiscard]] BlockVector<Kind> get(int knot = kShared) const {
    const int offset = layout.offset(Kind, knot);
    if (offset == StateLayout::kAbsent) return BlockVector<Kind>::Zero();
    return values.segment<size_of(Kind)>(offset);
  }
  template <Block Kind>
  void set(const BlockVector<Kind>& value, int knot = kShared) {
    const int offset = layout.offset(Kind, knot);
    if (offset != StateLayout::kAbsent) values.segment<size_of(Kind)>(offset) = value;
  }
  /// Gives every number of the block the same value.
  void fill(Block block, double value, int knot = kShared);
};

}  // namespace lissom
