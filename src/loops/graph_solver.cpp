#include "loops/graph_solver.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "geometry/rotation.hpp"

namespace lissom::loops {
namespace {

/// Only the ratios of these three matter. Over any distance, drift is mostly a wrong heading.
constexpr double kTieTurnSigmaRad = 0.001;
constexpr double kTieStretchSigma = 0.001;
/// Neighbouring nodes share the error of their up, so each counts for little.
constexpr double kUpSigmaRad = 0.03;
constexpr double kMinTieM = 1;
/// Good tracking never leaves more than this between two regions in sight together.
constexpr double kMaxTieTurnRad = radians(4);
constexpr double kMaxTieStretch = 0.1;
constexpr int kMaxRounds = 12;
constexpr double kConvergedM = 1e-5;

constexpr int kHeld = -1;
using Kind = NodeMotion::Kind;

class Solver {
 public:
  Solver(const DeformationGraph& graph, const Demand& demand);

  /// One round of Gauss-Newton. Returns whether another is worth it.
  bool improve();
  Solution take_solution();

 private:
  void add_tie(RegionId id, const Tie& tie, Matrix6& own_block);
  void add_link(RegionId id, const Link& link, Matrix6& own_block);
  void add_block(int row, int column, const Matrix6& block);
  [[nodiscard]] TieError error_of(RegionId id, RegionId other) const {
    return tie_error(graph_[id].centre, motions_[id].motion, graph_[other].centre,
                     motions_[other].motion);
  }
  [[nodiscard]] double length_m(RegionId id, RegionId other) const {
    return std::max(kMinTieM, (graph_[id].centre - graph_[other].centre).norm());
  }

  const DeformationGraph& graph_;
  Vector3 up_;
  std::vector<NodeMotion> motions_;
  std::vector<RegionId> free_;
  std::vector<int> rows_;  ///< By id, like the next.
  std::vector<std::vector<const Link*>> links_;
  std::vector<Eigen::Triplet<double>> entries_;
  Eigen::VectorXd gradient_;
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors_;
  bool is_analysed_ = false;
};

Solver::Solver(const DeformationGraph& graph, const Demand& demand)
    : graph_(graph),
      up_(demand.up),
      motions_(graph.end()),
      rows_(graph.end(), kHeld),
      links_(graph.end()) {
  for (const Link& link : demand.links) {
    links_[link.first].push_back(&link);
    links_[link.second].push_back(&link);
  }
  // The nodes that the pull reaches without passing a pinned one are free.
  std::vector<bool> is_held(graph.end());
  for (const RegionId id : demand.pinned) is_held[id] = true;
  for (const RegionId id : demand.pulled) {
    is_held[id] = true;
    motions_[id] = {Kind::kRigid, demand.pull};
  }
  std::deque<RegionId> queue(demand.pulled.begin(), demand.pulled.end());
  for (const auto& [id, motion] : demand.placed) {
    is_held[id] = true;
    motions_[id] = {Kind::kBlended, motion};
    queue.push_back(id);
  }
  const auto reach = [&](RegionId id) {
    if (is_held[id] || rows_[id] != kHeld || free_.size() == demand.max_nodes) return;
    rows_[id] = 6 * static_cast<int>(free_.size());
    free_.push_back(id);
    motions_[id] = {Kind::kBlended, motions_[queue.front()].motion};
    queue.push_back(id);
  };
  for (; !queue.empty(); queue.pop_front()) {
    for (const Tie& tie : graph[queue.front()].ties) reach(tie.other);
    for (const Link* link : links_[queue.front()]) {
      reach(link->first == queue.front() ? link->second : link->first);
    }
  }
}

void Solver::add_block(int row, int column, const Matrix6& block) {
  for (int j = 0; j < 6; ++j) {
    for (int i = row == column ? j : 0; i < 6; ++i) {
      entries_.emplace_back(row + i, column + j, block(i, j));
    }
  }
}

void Solver::add_tie(RegionId id, const Tie& tie, Matrix6& own_block) {
  const auto& [other, slack] = tie;
  const double length = length_m(id, other);
  const double span = length / (graph_[id].radius_m + graph_[other].radius_m);
  const Vector3 along_m = motions_[std::min(id, other)].motion.rotation * slack.along_m;
  const double stretch_m2 = std::pow(kTieStretchSigma * length, 2) + slack.any_m * slack.any_m;
  Matrix6 weight = Matrix6::Zero();
  weight.diagonal().head<3>().setConstant(
      1 / (kTieTurnSigmaRad * kTieTurnSigmaRad * span + slack.turn_rad * slack.turn_rad));
  weight.bottomRightCorner<3, 3>() =
      (stretch_m2 * Matrix3::Identity() + along_m * along_m.transpose()).inverse();

  const TieError term = error_of(id, other);
  const Matrix6 weighted = term.by_first.transpose() * weight;
  own_block += weighted * term.by_first;
  gradient_.segment<6>(rows_[id]) += weighted * term.error;
  if (rows_[other] != kHeld && rows_[other] < rows_[id]) {
    add_block(rows_[id], rows_[other], weighted * term.by_second);
  }
}

void Solver::add_link(RegionId id, const Link& link, Matrix6& own_block) {
  const TieError term = error_of(link.first, link.second);
  const bool is_first = id == link.first;
  const RegionId other = is_first ? link.second : link.first;
  const Matrix6& by_own = is_first ? term.by_first : term.by_second;
  const Matrix6 weighted = by_own.transpose() * link.information;
  own_block += weighted * by_own;
  gradient_.segment<6>(rows_[id]) += weighted * term.error + by_own.transpose() * link.gradient;
  if (rows_[other] != kHeld && rows_[other] < rows_[id]) {
    add_block(rows_[id], rows_[other], weighted * (is_first ? term.by_second : term.by_first));
  }
}

bool Solver::improve() {
  if (free_.empty()) return false;
  const auto size = static_cast<Eigen::Index>(6 * free_.size());
  entries_.clear();
  gradient_.setZero(size);
  for (const RegionId id : free_) {
    Matrix6 own_block = Matrix6::Zero();
    for (const Tie& tie : graph_[id].ties) add_tie(id, tie, own_block);
    for (const Link* link : links_[id]) add_link(id, *link, own_block);
    if (!up_.isZero()) {
      const Vector3 up = motions_[id].motion.rotation * graph_[id].up;
      const Matrix3 weighted = skew(up) / (kUpSigmaRad * kUpSigmaRad);
      own_block.topLeftCorner<3, 3>() -= weighted * skew(up);
      gradient_.segment<3>(rows_[id]) += weighted * (up - up_);
    }
    add_block(rows_[id], rows_[id], own_block);
  }
  Eigen::SparseMatrix<double> hessian(size, size);
  hessian.setFromTriplets(entries_.begin(), entries_.end());
  if (!std::exchange(is_analysed_, true)) factors_.analyzePattern(hessian);
  factors_.factorize(hessian);
  const Eigen::VectorXd step = factors_.solve(-gradient_);

  double linearisation_error_m = 0;
  for (const RegionId id : free_) {
    Pose& motion = motions_[id].motion;
    const Vector3 turn = step.segment<3>(rows_[id]);
    const Vector3 shift = step.segment<3>(rows_[id] + 3);
    const Vector3 centre = motion * graph_[id].centre + shift;
    motion.rotation = (exp_rotation(turn) * motion.rotation).normalized();
    motion.translation = centre - motion.rotation * graph_[id].centre;
    linearisation_error_m = std::max(
        linearisation_error_m, turn.norm() * (shift.norm() + turn.norm() * graph_[id].radius_m));
  }
  return linearisation_error_m > kConvergedM;
}

Solution Solver::take_solution() {
  Solution solution;
  for (RegionId id = 0; id < graph_.end(); ++id) {
    if (motions_[id].kind == Kind::kStill) continue;
    ++solution.nodes;
    for (const auto& [other, slack] : graph_[id].ties) {
      const Vector6 error = error_of(id, other).error;
      const double strain =
          std::max(error.head<3>().norm() / (kMaxTieTurnRad + slack.turn_rad),
                   error.tail<3>().norm() /
                       (kMaxTieStretch * std::max(length_m(id, other), graph_[id].radius_m) +
                        2 * slack.size_m()));
      if (!(strain <= solution.strain)) solution.strain = std::isnan(strain) ? HUGE_VAL : strain;
    }
  }
  solution.motions = std::move(motions_);
  return solution;
}

}  // namespace

TieError tie_error(const Vector3& first_centre, const Pose& first, const Vector3& second_centre,
                   const Pose& second) {
  const Vector3 middle = (first_centre + second_centre) / 2;
  const Vector3 turn = log_rotation(first.rotation * second.rotation.conjugate());
  TieError term;
  term.error << turn, first * middle - second * middle;
  term.by_first << inverse_right_jacobian(-turn), Matrix3::Zero(),
      -skew(first.rotation * (middle - first_centre)), Matrix3::Identity();
  term.by_second << -inverse_right_jacobian(turn), Matrix3::Zero(),
      skew(second.rotation * (middle - second_centre)), -Matrix3::Identity();
  return term;
}

Solution solve_graph(const DeformationGraph& graph, const Demand& demand) {
  Solver solver(graph, demand);
  for (int round = 0; round < kMaxRounds && solver.improve(); ++round) {
  }
  return solver.take_solution();
}

}  // namespace lissom::loops
