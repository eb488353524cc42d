#include "tracking/tracker.hpp"

#include <algorithm>
#include <utility>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

constexpr double kInertialIntervalS = 0.1;
constexpr double kPlainIntervalS = 0.05;
constexpr int kStride = 2;
constexpr int kSlowStride = 3;
constexpr int kMinWindowSlices = 10;
constexpr int kWindowLooks = 3;
constexpr int kMaxWindowSlices = 80;

Eigen::VectorXd starting_sigmas(const ImuGuess& guess, bool is_resumed) {
  Eigen::VectorXd sigmas(NormalEquations::knot_index(Prior::kKnots));
  const auto three = [](double sigma) { return Vector3::Constant(sigma); };
  sigmas << three(0.02), three(0.1), 0.5, 0.5, 0.05, three(guess.rotation_sigma_rad),
      three(guess.position_sigma_m), three(10), three(100), three(100), three(1e-5), three(1e-5),
      three(100);
  if (is_resumed) sigmas.segment<6>(NormalEquations::knot_index(1)).setConstant(1);
  return sigmas;
}

}  // namespace

Tracker::Tracker(SparseMap& map, const ImuLog& imu, std::optional<ImuGuess> guess,
                 std::optional<Knot> resumed)
    : map_(map), imu_(imu), guess_(std::move(guess)), resumed_(std::move(resumed)) {}

double Tracker::interval_s(bool has_imu) {
  return has_imu ? kInertialIntervalS : kPlainIntervalS;
}

void Tracker::start(const Slice& slice) {
  Knot first = resumed_.value_or(Knot{slice.begin_s, {}});
  InertialState inertial;
  if (guess_) {
    inertial.lidar_from_imu = guess_->imu_from_lidar.inverse();
    inertial.lag_s = guess_->lag_s;
    Preintegration ahead;
    ahead.integrate(imu_, slice.begin_s, std::clamp(imu_.latest_s(), slice.end_s, slice.end_s + 2),
                    inertial);
    const Vector3 up = inertial.lidar_from_imu.rotation * ahead.velocity_m_s;
    const Quaternion level_from_lidar = shortest_turn(up, Vector3::UnitZ());
    if (!resumed_) first.map_from_lidar.rotation = level_from_lidar;
    inertial.map_from_level = first.map_from_lidar.rotation * level_from_lidar.conjugate();
  }
  window_.emplace(first, inertial, guess_ ? &imu_ : nullptr);
}

void Tracker::add(Slice slice) {
  if (is_lost_) return;
  if (!window_) start(slice);
  scale_.observe(slice);
  first_look_.observe(slice);
  ++unsolved_;
  if (!slice.returns.empty()) ++unsolved_with_returns_;
  window_->append(std::move(slice), scale_.cell_size_m());
  if (!solver_) {
    solver_.emplace(
        Prior(window_->inertial(), {window_->knot(0), window_->knot(1)},
              starting_sigmas(guess_.value_or(ImuGuess{{}, 1, 1}), resumed_.has_value())));
  }
  if (first_look_.is_complete() && unsolved_with_returns_ >= stride()) {
    step();
    if (!is_lost_) settle(excess());
  }
}

int Tracker::stride() const {
  const int look = first_look_.slices();
  if (!is_started_) return 2 * look;
  if (unsolved_ > unsolved_with_returns_ + 2) return look;
  if (!guess_) return std::min(look, 2);
  return look > 3 ? kSlowStride : kStride;
}

int Tracker::excess() const {
  int wanted = std::max(kMinWindowSlices, kWindowLooks * first_look_.slices()) - stride();
  int oldest = window_->size();
  while (oldest > 0 && wanted > 0 && window_->size() - oldest < kMaxWindowSlices) {
    if (!window_->interval(--oldest).centroids.empty()) --wanted;
  }
  return oldest;
}

void Tracker::step() {
  if (!is_started_) {
    locator_.locate_start(*window_, std::min(first_look_.slices(), window_->size()), map_, scale_);
  } else if (!guess_ || unsolved_ > unsolved_with_returns_ + 2) {
    locator_.locate(*window_, window_->size() - unsolved_, map_, scale_);
  }
  if (!solver_->solve(*window_, map_, scale_.levels())) is_lost_ = true;
  is_started_ = true;
  unsolved_ = unsolved_with_returns_ = 0;
}

void Tracker::settle(int intervals) {
  if (intervals == 0) return;
  const Matrix6 covariance = solver_->knot_covariance(intervals).topLeftCorner<6, 6>();
  if (intervals < window_->size()) solver_->marginalise(*window_, intervals);
  for (int i = 0; i < intervals; ++i) {
    const Knot begin = window_->knot(0);
    map_.fuse(window_->observations(0, 1), begin.time_s, std::max(0, scale_.levels().finest - 1));
    Interval interval = window_->pop();
    settled_.push_back({std::move(interval), begin, window_->knot(0), window_->inertial(),
                        solver_->weak_directions(), covariance, guess_.has_value(),
                        scale_.range_m()});
  }
}

void Tracker::finish() {
  if (!window_ || is_lost_) return;
  if (unsolved_ > 0) step();
  if (!is_lost_) settle(window_->size());
}

std::vector<SettledInterval> Tracker::take_settled() {
  return std::exchange(settled_, {});
}

}  // namespace lissom
