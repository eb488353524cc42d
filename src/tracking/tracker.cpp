#include "tracking/tracker.hpp"

#include <algorithm>
#include <utility>

#include "estimation/inertial_motion.hpp"
#include "tracking/leap_check.hpp"
#include "tracking/propagation.hpp"
#include "tracking/scan_pair.hpp"
#include "tracking/view_check.hpp"

namespace lissom {
namespace {

/// The window holds this many full scans, so that it sees each wall more than once, and at least
/// this many slices with returns: a second, in which later surfaces can repair a degenerate moment.
constexpr int kWindowScans = 3;
constexpr int kMinWindowSlices = 10;
/// Without an IMU, they can repair little.
constexpr int kMinUnaidedWindowSlices = 6;
/// The first surface at the end of a tunnel must show the velocity's error while it is still in
/// the window. Once in the map it fixes the position, however wrong.
constexpr int kDeadReckoningWindowSlices = 40;
/// Bounds the size of the equations, however many dropouts the window spans.
constexpr int kMaxWindowSlices = 100;
/// With an IMU, each slice is solved about this many times on its way through the window: seldom
/// while the IMU predicts well, and often when it does not.
constexpr int kFewSolvesPerWindow = 2;
constexpr int kManySolvesPerWindow = 5;
/// Without one, a prediction is good for a sweep or so.
constexpr int kMaxUnaidedSolvePeriod = 2;
/// After a longer pause of the LiDAR, the IMU's prediction needs checking.
constexpr double kMinDropoutS = 0.25;
/// Where the first two scans leave the velocity ambiguous, two of this length decide it.
constexpr double kLongScanS = 0.5;
/// A degenerate position that is known better than a dense map's usual spacing needs no care.
constexpr double kDeadReckoningSigmaM = 0.02;
/// The view is checked this often, and at each solve while the map or the IMU is in doubt.
constexpr double kViewCheckPeriodS = 1;
/// A rig that runs away leaves its map behind, and has less of its view than this on mapped planes.
constexpr double kUsualMappedShare = 0.7;
/// An IMU that the view has contradicted is overruled for this long, in which a ride shows.
constexpr double kOverruledS = 2;

/// How wrong the first guesses may be: the biases of a MEMS unit, gravity when starting in motion,
/// and the delay of a driver.
constexpr double kGyroBiasSigmaRadS = 0.02;
constexpr double kAccelBiasSigmaMS2 = 0.1;
constexpr double kGravitySigmaRad = 0.5;
constexpr double kTimeOffsetSigmaS = 0.05;
/// Quartz clocks differ by a tenth of this. A driver that counts samples at a nominal rate errs
/// more.
constexpr double kClockDriftSigma = 1e-3;
/// A rig that seems at rest shows gravity but for its bias, and may still be gliding.
constexpr double kRestingGravitySigmaRad = 0.02;
constexpr double kRestingSigmaMS = 0.1;
/// For poses and velocities that are free, and for those that fix the gauge.
constexpr double kFreeSigma = 100;
constexpr double kFixedSigma = 1e-5;
/// For those that a search has found. Along a bare corridor, nothing else holds the first velocity.
constexpr double kFoundSigma = 1;

double mapped_share(std::span<const PlaneMatch> matches, std::size_t observations) {
  std::size_t mapped = 0;
  for (const PlaneMatch& match : matches) {
    if (match.plane.mapped != nullptr) mapped += match.members.size();
  }
  return static_cast<double>(mapped) / static_cast<double>(observations + 1);
}

/// A checkpoint lacks the correlations, so these are a few times what the window had.
void narrow_to_known(const Eigen::Matrix<double, 8, 1>& frame_sigmas, StateVector& sigmas) {
  sigmas.fill(Block::kPose, 0.003, 0);
  sigmas.fill(Block::kVelocity, 0.02, 0);
  sigmas.fill(Block::kGyroBias, 5e-4);
  sigmas.fill(Block::kAccelBias, 0.01);
  sigmas.fill(Block::kTimeOffset, 1e-3);
  sigmas.fill(Block::kClockDrift, 1e-4);
  sigmas.fill(Block::kGravity, frame_sigmas.head<2>().maxCoeff());
  sigmas.set<Block::kExtrinsics>(Vector6(frame_sigmas.tail<6>()));
}

Prior initial_prior(const Window& window, const InitialState& initial, double motion_sigma,
                    bool is_at_rest) {
  StateVector sigmas{window.layout().with_knots(Prior::kKnots)};
  sigmas.values.setConstant(motion_sigma);
  for (int knot = 0; is_at_rest && knot < Prior::kKnots; ++knot) {
    sigmas.fill(Block::kVelocity, kRestingSigmaMS, knot);
  }
  // The second knot, at the first slice's end, defines the frame of a new map.
  sigmas.fill(Block::kPose, initial.is_resumed && !initial.has_arrived ? kFoundSigma : kFixedSigma,
              1);
  sigmas.fill(Block::kGyroBias, kGyroBiasSigmaRadS);
  sigmas.fill(Block::kAccelBias, kAccelBiasSigmaMS2);
  sigmas.fill(Block::kGravity, is_at_rest ? kRestingGravitySigmaRad : kGravitySigmaRad);
  sigmas.fill(Block::kTimeOffset, kTimeOffsetSigmaS);
  sigmas.fill(Block::kClockDrift, kClockDriftSigma);
  const Vector3 up = window.knots().front().map_from_lidar.rotation.conjugate() * Vector3::UnitZ();
  const Vector3 shares = 1 - (1 - initial.imu.upright_share) * up.array().square();
  sigmas.set<Block::kExtrinsics>(stacked(Vector3::Constant(initial.imu.rotation_sigma_rad),
                                         initial.imu.translation_sigma_m * shares));
  if (initial.frame_sigmas) narrow_to_known(*initial.frame_sigmas, sigmas);
  return {window.knots(), window.inertial(), sigmas};
}

}  // namespace

Tracker::Tracker(const SparseMap& map, MotionModel& motion, const TimedFactors& factors,
                 const InitialState& initial)
    : map_(map), motion_(motion), factors_(factors), initial_(initial) {}

std::vector<MarginalisedInterval> Tracker::add(Slice slice) {
  if (has_failed()) return {};
  resolution_.observe(slice);
  coverage_.observe(slice);
  ++unsolved_;
  if (!slice.returns.empty()) ++unsolved_with_returns_;
  if (window_) {
    window_->append(std::move(slice), resolution_.cell_size_m());
  } else {
    start_window(std::move(slice));
  }
  if (!coverage_.is_complete() || unsolved_with_returns_ < solve_period()) return {};
  if (!is_started_ && !initialise_velocity(true)) return {};
  return solve(false);
}

std::vector<MarginalisedInterval> Tracker::finish() {
  if (!window_ || has_failed()) return {};
  // A single scan cannot show any motion.
  if (!coverage_.is_complete()) start_solver(kFixedSigma);
  if (!is_started_) initialise_velocity(false);
  return solve(true);
}

std::optional<PropagatedState> Tracker::propagate(double time_s) const {
  if (!is_started_ || has_failed()) return std::nullopt;
  return propagate_window(*window_, window_->size() - unsolved_,
                          solver_->covariance_of({Block::kPose, Block::kVelocity}, solved_),
                          time_s);
}

void Tracker::start_window(Slice slice) {
  Knot first =
      initial_.is_resumed ? initial_.knot : Knot{slice.begin_s, initial_.knot.map_from_lidar};
  InertialState inertial = initial_.imu.mean;
  inertial.time_offset_s = inertial.time_offset_at(first.time_s);
  inertial.epoch_s = first.time_s;
  motion_.initialise(first, inertial, slice.end_s, !initial_.is_resumed);
  if (initial_.frame_sigmas) inertial.map_from_upright = initial_.imu.mean.map_from_upright;
  window_.emplace(first, inertial, motion_);
  window_->append(std::move(slice), resolution_.cell_size_m());
  start_solver(kFreeSigma);
}

void Tracker::start_solver(double motion_sigma, bool is_at_rest) {
  solver_.emplace(initial_prior(*window_, initial_, motion_sigma, is_at_rest), motion_, factors_);
}

bool Tracker::initialise_velocity(bool may_wait) {
  if (initial_.frame_sigmas) return true;
  window_->downsample();
  const int slices = std::max(coverage_.slices_per_scan(),
                              std::min(long_scan_slices_, unsolved_with_returns_ / 2));
  int scan_end = 0;
  for (int seen = 0; seen < slices && scan_end < window_->size(); ++scan_end) {
    if (!window_->interval(scan_end).centroids.empty()) ++seen;
  }
  const double span_s = window_->knot(window_->size()).time_s - window_->knot(0).time_s;
  may_wait = may_wait && span_s < kLongScanS && long_scan_slices_ == 0 && !initial_.is_resumed &&
             initial_.search == VelocitySearch::kThorough;
  using Start = PoseInitialiser::Start;
  const Start start = initialiser_.initialise_velocity(*window_, scan_end, map_, resolution_,
                                                       initial_.search, may_wait);
  if (start == Start::kMustWait) {
    long_scan_slices_ = static_cast<int>(std::lround(kLongScanS / span_s * unsolved_with_returns_));
    return false;
  }
  if (start != Start::kUnknown) start_solver(kFoundSigma, start == Start::kAtRest);
  return true;
}

std::vector<MarginalisedInterval> Tracker::solve(bool is_last) {
  window_->downsample();
  const int first_new = window_->size() - unsolved_;
  if (coverage_.is_slow()) motion_.allow_for_slow_scanner(!is_started_);
  // A few lines of a slow scanner cannot be aligned by themselves.
  const bool is_unmeasured = !coverage_.is_slow() && !window_->is_measured_from(first_new);
  // A quick alignment has too few samples to find what little holds a degenerate direction.
  const std::span<VoxelPlaneGrid> solved =
      solver_->degeneracy().translation.empty() && solver_->degeneracy().rotation.empty()
          ? solver_->grids()
          : std::span<VoxelPlaneGrid>();
  TrackingFailure failure =
      is_started_ && (had_dropout() || is_unmeasured)
          ? initialiser_.initialise_pose(*window_, first_new, map_, resolution_, solved)
          : TrackingFailure::kNone;
  if (!solver_->solve(*window_, map_, resolution_)) failure_ = TrackingFailure::kUnconstrained;
  int good = first_new;
  if (is_started_ && !coverage_.is_slow() && failure == TrackingFailure::kNone) {
    if (const auto leap = find_leap(*window_, first_new, coverage_.slices_per_scan())) {
      failure = TrackingFailure::kLeap;
      good = std::max(0, *leap - 1);
    }
  }
  if (failure != TrackingFailure::kNone) {  // What came before it is still good.
    while (good > 0 && window_->interval(good - 1).centroids.empty()) --good;
    std::vector<MarginalisedInterval> kept = marginalise(good);
    failure_ = failure;
    return kept;
  }
  check_fit(first_new);
  if (is_started_) check_view(first_new);
  is_started_ = true;
  solved_ = window_->size();
  unsolved_ = unsolved_with_returns_ = 0;
  return marginalise(is_last ? window_->size() : excess());
}

void Tracker::check_fit(int first_new) {
  // Several checks in a long solve period, so that a misfit shows before any of it is in the map.
  const int checks = std::max(1, unsolved_with_returns_ * kManySolvesPerWindow / length());
  for (int i = 0; i < checks; ++i) {
    const int begin = first_new + unsolved_ * i / checks;
    const int end = first_new + unsolved_ * (i + 1) / checks;
    failure_detector_.compare(window_->observations(begin, end), window_->knot(begin).time_s, map_,
                              resolution_);
  }
}

void Tracker::check_view(int first_new) {
  const double now_s = window_->knot(window_->size()).time_s;
  if (now_s < view_checked_s_ + kViewCheckPeriodS && !failure_detector_.has_misfit()) return;
  view_checked_s_ = now_s;
  const std::optional<Vector3> error_m_s = find_velocity_error(
      *window_, coverage_.slices_per_scan(), resolution_,
      failure_detector_.has_misfit() ||
          mapped_share(solver_->matches(), window_->times().size()) < kUsualMappedShare);
  if (!error_m_s) return;

  // The error has grown for as long as the IMU was alone, or else within the window.
  const double first_s = window_->knot(0).time_s;
  contradiction_ =
      Contradiction{std::min(first_s, degenerate_from_s_.value_or(first_s)), now_s, *error_m_s};
  degenerate_from_s_.reset();
  motion_.overrule_imu_until(std::max(motion_.overruled_until_s(), now_s + kOverruledS));
  solver_->loosen(*window_, error_m_s->norm());
  apply_offset(*window_, {.translation_m = *error_m_s}, 0, first_s, first_s + 1);
  if (!solver_->solve(*window_, map_, resolution_)) failure_ = TrackingFailure::kUnconstrained;
  // The misfits so far are forgiven only if that has ended them.
  const FailureDetector before = std::exchange(failure_detector_, {});
  check_fit(first_new);
  if (failure_detector_.is_suspicious() && before.is_suspicious()) failure_detector_ = before;
}

std::vector<Slice> Tracker::take_slices() {
  std::vector<Slice> slices;
  if (!window_) return slices;
  for (Interval& interval : window_->pop(window_->size()))
    slices.push_back(std::move(interval.slice));
  return slices;
}

std::vector<MarginalisedInterval> Tracker::marginalise(int intervals) {
  if (intervals == 0 || has_failed()) return {};
  const WindowDiagnostics diagnostics = diagnose(intervals);
  // A dropout's own poses may be uncertain: nothing is mapped from them.
  if (!window_->interval(intervals - 1).centroids.empty()) {
    if (FailureDetector::is_unconstrained(diagnostics.covariance.bottomRightCorner<3, 3>(),
                                          resolution_)) {
      failure_ = TrackingFailure::kUnconstrained;
    }
    if (failure_detector_.is_contradicted_since(window_->knot(intervals).time_s)) {
      failure_ = TrackingFailure::kMisfit;
    }
  }
  if (has_failed()) return {};

  is_dead_reckoning_ = diagnostics.is_dead_reckoning;
  note_degeneracy(diagnostics);
  if (intervals < window_->size()) solver_->marginalise(*window_, intervals, resolution_.range_m());
  std::vector<MarginalisedInterval> left;
  left.reserve(intervals);
  const std::vector<Knot> knots(window_->knots().begin(), window_->knots().begin() + intervals + 1);
  for (Interval& interval : window_->pop(intervals)) {
    const std::size_t i = left.size();
    const bool is_first = !std::exchange(has_marginalised_, true);
    left.push_back({std::move(interval), knots[i], knots[i + 1], diagnostics,
                    is_first && !initial_.is_resumed, initial_.is_dead_reckoned});
  }
  left.front().contradiction = std::exchange(contradiction_, {});
  left.front().worst_fit = initialiser_.take_worst_fit();
  return left;
}

void Tracker::note_degeneracy(const WindowDiagnostics& diagnostics) {
  const double time_s = window_->knot(0).time_s;
  if (!diagnostics.degeneracy.translation.empty()) {
    if (!degenerate_from_s_) degenerate_from_s_ = time_s;
    degenerate_until_s_ = window_->knot(window_->size()).time_s;
  } else if (time_s > degenerate_until_s_ + 2 * kViewCheckPeriodS) {
    degenerate_from_s_.reset();
  }
}

WindowDiagnostics Tracker::diagnose(int knot) const {
  WindowDiagnostics found{
      .used_imu = motion_.is_inertial(),
      .is_slow_scanner = coverage_.is_slow(),
      .inertial = window_->inertial(),
      .up = motion_.up(window_->inertial()),
      .frame_covariance = solver_->covariance_of({Block::kGravity, Block::kExtrinsics}),
      .covariance = solver_->covariance_of({Block::kPose}, knot),
      .map_uncertainty = find_map_uncertainty(
          solver_->matches(), window_->observations(0, window_->size()), window_->knot(0).time_s),
      .degeneracy = solver_->degeneracy(),
      .range_m = resolution_.range_m(),
      .view_misfit =
          find_view_misfit(solver_->matches(), window_->observations(0, window_->size()))};
  if (solver_->is_on_wheels(*window_))
    found.wheel_error_share = factors_.wheels->calibration.error_share();
  found.is_dead_reckoning =
      found.used_imu && !found.degeneracy.translation.empty() &&
      std::sqrt(found.covariance.diagonal().tail<3>().sum()) > kDeadReckoningSigmaM;
  return found;
}

bool Tracker::had_dropout() const {
  const int size = window_->size();
  const double unsolved_s = window_->knot(size).time_s - window_->knot(size - unsolved_).time_s;
  return unsolved_s - unsolved_with_returns_ * InertialMotion::kKnotSpacingS > kMinDropoutS;
}

int Tracker::length() const {
  const int least = motion_.is_inertial() ? kMinWindowSlices : kMinUnaidedWindowSlices;
  return std::max(is_dead_reckoning_ ? kDeadReckoningWindowSlices : least,
                  kWindowScans * coverage_.slices_per_scan());
}

int Tracker::solve_period() const {
  const int scan = coverage_.slices_per_scan();
  if (!is_started_) return 2 * std::max(scan, long_scan_slices_);
  if (had_dropout() || (initial_.is_real_time && !has_marginalised_)) return scan;
  if (!window_->is_measured_from(window_->size() - unsolved_)) {
    return std::min(scan, kMaxUnaidedSolvePeriod);
  }
  const bool is_easy = solver_->was_predicted_well() && !is_dead_reckoning_ &&
                       !coverage_.is_slow() && !failure_detector_.is_suspicious();
  return length() / (is_easy ? kFewSolvesPerWindow : kManySolvesPerWindow);
}

int Tracker::excess() const {
  // Empty slices do not count, so the window spans a dropout and repairs it from both sides.
  return std::max(window_->first_of_newest(length() - solve_period()),
                  window_->size() - kMaxWindowSlices);
}

}  // namespace lissom
