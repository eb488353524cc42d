#include "adjustment/coarse_space.hpp"

#include <tbb/parallel_for.h>

#include "geometry/rotation.hpp"

namespace lissom::adjustment {
namespace {

/// The coarse equations are dense, so their size is bounded.
constexpr int kMostEvenControls = 160;
constexpr int kMostGapControls = 40;
constexpr int kLeastIntervalsPerControl = 10;

}  // namespace

CoarseSpace::CoarseSpace(const BatchProblem& problem)
    : problem_(problem), layout_(problem.layout()) {
  const int spacing = std::max(kLeastIntervalsPerControl, problem.size() / kMostEvenControls + 1);
  int gap_controls = 0;
  for (int knot = 0; knot < problem.size(); ++knot) {
    const bool is_at_gap = problem.begins_stretch(knot) || problem.intervals[knot].is_gap;
    if (knot % spacing == 0 || (is_at_gap && gap_controls++ < kMostGapControls))
      controls_.push_back(knot);
    control_of_.push_back(controls() - 1);
  }
  control_of_.push_back(controls() - 1);
  controls_.push_back(problem.size());
}

CoarseSpace::Blend CoarseSpace::blend(int knot) const {
  const int control = control_of_[knot];
  const double later = share(control, knot);
  const Knot& state = problem_.knots[knot];
  // The velocity rotates, and takes up the change of the translation with time.
  const bool is_moving = knot < problem_.size() && !problem_.intervals[knot].is_gap;
  const double rate_hz = is_moving ? (share(control, knot + 1) - later) /
                                         (problem_.knots[knot + 1].time_s - state.time_s)
                                   : 0;
  Blend by_controls;
  for (const int column : {0, 6}) {
    const double weight = column == 0 ? 1 - later : later;
    const double change_hz = column == 0 ? -rate_hz : rate_hz;
    const Vector3& position = state.map_from_lidar.translation;
    by_controls.pose.middleCols<6>(column).diagonal().setConstant(weight);
    by_controls.pose.block<3, 3>(3, column) = skew(-weight * position);
    by_controls.velocity.middleCols<6>(column)
        << skew(-weight * state.velocity_m_s - change_hz * position),
        change_hz * Matrix3::Identity();
  }
  return by_controls;
}

Eigen::VectorXd CoarseSpace::to_fine(const Eigen::VectorXd& coarse) const {
  StateVector fine{layout_};
  for (int knot = 0; knot <= problem_.size(); ++knot) {
    const auto [pose, velocity] = blend(knot);
    const auto motions = coarse.segment<12>(6L * control_of_[knot]);
    fine.set<Block::kPose>(pose.lazyProduct(motions), knot);
    fine.set<Block::kVelocity>(velocity.lazyProduct(motions), knot);
  }
  fine.values.tail(layout_.shared_size()) = coarse.tail(layout_.shared_size());
  return std::move(fine.values);
}

Eigen::VectorXd CoarseSpace::to_coarse(const Eigen::VectorXd& fine) const {
  Eigen::VectorXd coarse = Eigen::VectorXd::Zero(size());
  for (int knot = 0; knot <= problem_.size(); ++knot) {
    const auto [pose, velocity] = blend(knot);
    coarse.segment<12>(6L * control_of_[knot]) +=
        pose.transpose().lazyProduct(fine.segment<6>(layout_.offset(Block::kPose, knot))) +
        velocity.transpose().lazyProduct(fine.segment<3>(layout_.offset(Block::kVelocity, knot)));
  }
  coarse.tail(layout_.shared_size()) = fine.tail(layout_.shared_size());
  return coarse;
}

Eigen::MatrixXd CoarseSpace::project(const ChainEquations& equations) const {
  // H couples a control point to two on either side at most, so one product serves every fifth.
  constexpr int kReach = 2;
  constexpr int kPeriod = 6 * (2 * kReach + 1);
  const int motions = 6 * controls();
  Eigen::MatrixXd projected = Eigen::MatrixXd::Zero(size(), size());
  tbb::parallel_for(0, kPeriod + layout_.shared_size(), [&](int unit) {
    if (unit >= kPeriod) {
      const int column = motions + unit - kPeriod;
      const Eigen::VectorXd answer = to_coarse(equations.border.row(unit - kPeriod));
      for (int row = 0; row < size(); ++row) projected(column, row) = answer[row];
      return;
    }
    Eigen::VectorXd units = Eigen::VectorXd::Zero(size());
    for (int column = unit; column < motions; column += kPeriod) units[column] = 1;
    Eigen::VectorXd product = Eigen::VectorXd::Zero(layout_.size());
    equations.band.add_product(to_fine(units), product);
    const Eigen::VectorXd answer = to_coarse(product);
    for (int column = unit; column < motions; column += kPeriod) {
      const int end = std::min(motions, 6 * (column / 6 + kReach + 1));
      for (int row = column; row < end; ++row) projected(row, column) = answer[row];
    }
  });
  return projected;
}

}  // namespace lissom::adjustment
