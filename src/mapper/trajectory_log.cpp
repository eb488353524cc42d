#include "mapper/trajectory_log.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// A result has twenty poses a second.
constexpr double kPosePeriodS = 0.05;
/// A longer interval, in a dropout, gets no more poses than one of this length.
constexpr double kMaxFilledS = 0.5;

/// A knot at a fraction of the interval, with the velocity of the trajectory there.
Knot knot_within(const MarginalisedInterval& marginalised, double fraction) {
  constexpr double kStep = 0.05;
  const IntervalTrajectory& trajectory = marginalised.interval.motion.trajectory;
  const Vector3& lever = marginalised.diagnostics.inertial.lidar_from_imu.translation;
  const double duration_s = marginalised.end.time_s - marginalised.begin.time_s;
  return {marginalised.begin.time_s + fraction * duration_s, trajectory.at(fraction),
          (trajectory.at(fraction + kStep) * lever - trajectory.at(fraction - kStep) * lever) /
              (2 * kStep * duration_s)};
}

}  // namespace

void TrajectoryLog::add(const MarginalisedInterval& marginalised) {
  diagnostics_ = marginalised.diagnostics;
  if (marginalised.begins_segment) segments_.emplace_back().first = entries_.size();
  segments_.back().lidar_from_imu = diagnostics_.inertial.lidar_from_imu;
  segments_.back().up = diagnostics_.up;
  const Matrix6 covariance = drift_.add(
      marginalised.end.time_s, marginalised.end.map_from_lidar.translation, diagnostics_.covariance,
      diagnostics_.map_uncertainty, !marginalised.interval.slice.returns.empty());
  const Slice& slice = marginalised.interval.slice;
  const std::vector<Vector3>& open = diagnostics_.degeneracy.translation;
  const Vector3 degenerate = open.empty() ? Vector3::Zero() : open.front();
  // Without an IMU, nothing is known of the pose between sweeps.
  if (!slice.is_instant && (used_imu() || !slice.returns.empty())) {
    if (marginalised.begins_segment) entries_.push_back({marginalised.begin, covariance});
    const long poses =
        std::lround(std::min(slice.end_s - slice.begin_s, kMaxFilledS) / kPosePeriodS);
    for (long pose = 1; pose < poses; ++pose) {
      const double fraction = static_cast<double>(pose) / static_cast<double>(poses);
      entries_.push_back({knot_within(marginalised, fraction), covariance, degenerate});
    }
  }
  entries_.push_back({marginalised.end, covariance, degenerate});
}

TrajectoryLog TrajectoryLog::frozen() const {
  TrajectoryLog copy(nullptr);
  copy.segments_ = segments_;
  copy.entries_ = entries_;
  copy.diagnostics_ = diagnostics_;
  return copy;
}

Pose TrajectoryLog::world_from(const Pose& correction, const Vector3& up) const {
  const Pose map_from_first =
      correction * entries_.front().knot.map_from_lidar * segments_.front().lidar_from_imu;
  if (up.isZero()) return map_from_first.inverse();
  // The smallest rotation that levels the first pose leaves its heading as it is.
  return Pose{shortest_rotation(map_from_first.rotation.conjugate() * up, Vector3::UnitZ())} *
         map_from_first.inverse();
}

Pose TrajectoryLog::world_from_map(const loops::TrajectoryAnchors& anchors,
                                   const Vector3& up) const {
  if (entries_.empty()) return {};
  const Knot& first = entries_.front().knot;
  return world_from(anchors.correction(first.time_s, first.map_from_lidar.translation), up);
}

StateView TrajectoryLog::odometry(std::int64_t origin_ns) const {
  const auto entries = std::make_shared<StoredLog<Entry>::Reader>(entries_);
  std::vector<Pose> to_world;
  for (const Segment& segment : segments_) {
    if (to_world.empty()) {
      to_world.push_back(world_from({}, segment.up));
      continue;
    }
    // A later segment goes on from where the one before ended, and has its own idea of up.
    const Pose before = to_world.back();
    const Vector3 start = (*entries)[segment.first].knot.map_from_lidar.translation;
    const Vector3 up = before.rotation * segment.up;
    const Quaternion rotation =
        up.isZero() ? before.rotation : shortest_rotation(up, Vector3::UnitZ()) * before.rotation;
    to_world.push_back({rotation, before * start - rotation * start});
  }
  return {entries_.size(), [this, entries, to_world, origin_ns](std::size_t i) {
            const Entry entry = (*entries)[i];
            return body_state(i, entry.knot, to_world[segment_of(i)], origin_ns, entry.covariance);
          }};
}

StateView TrajectoryLog::trajectory(std::int64_t origin_ns, const loops::TrajectoryAnchors& anchors,
                                    const Pose& world_from_map) const {
  const auto state_at = [this, entries = std::make_shared<StoredLog<Entry>::Reader>(entries_),
                         tears = find_tears(anchors), origin_ns, &anchors,
                         world_from_map](std::size_t i) {
    const Entry entry = (*entries)[i];
    const Pose correction =
        anchors.correction(entry.knot.time_s, entry.knot.map_from_lidar.translation);
    // The pose at a closure's own time was logged before it, and takes the gain of the anchor
    // before.
    const Matrix6 covariance = anchors.anchors().empty()
                                   ? entry.covariance
                                   : anchors.at(std::nextafter(entry.knot.time_s, -HUGE_VAL))
                                         .gain.shrink(entry.covariance);
    BodyState state = body_state(i, entry.knot, world_from_map * correction, origin_ns, covariance);
    const auto torn = std::ranges::upper_bound(tears, i, {}, &TornStretch::last);
    if (torn != tears.end() && torn->first < i) {
      state.world_from_body.translation +=
          world_from_map.rotation * torn->shift_at(i, entry.knot.time_s);
    }
    return state;
  };
  return {entries_.size(), state_at};
}

/// On the way back through a tunnel its submaps are tracked again, and so move as one. A closure
/// then tears the first pass at one place, though its error grew with the square of the time.
Vector3 TrajectoryLog::TornStretch::shift_at(std::size_t index, double time_s) const {
  const double share = (time_s - first_s) / (last_s - first_s);
  const auto next =
      std::ranges::upper_bound(leapt, index, {}, &std::pair<std::size_t, Vector3>::first);
  return share * share * leapt.back().second - next[-1].second;
}

std::vector<TrajectoryLog::TornStretch> TrajectoryLog::find_tears(
    const loops::TrajectoryAnchors& anchors) const {
  /// Dead reckoning is never so wrong in its velocity.
  constexpr double kLeapMS = 1;
  constexpr double kLongestPauseS = 1;
  StoredLog<Entry>::Reader entries(entries_);
  std::vector<TornStretch> tears;
  for (std::size_t first = 0; first < entries_.size(); ++first) {
    if (entries[first].degenerate.isZero()) continue;
    const std::size_t next_segment = segment_of(first) + 1;
    const std::size_t end =
        next_segment == segments_.size() ? entries_.size() : segments_[next_segment].first;
    Knot previous = entries[first].knot;
    TornStretch stretch{first, first, previous.time_s, previous.time_s, {{first, Vector3::Zero()}}};
    for (std::size_t i = first + 1; i < end; ++i) {
      const auto [knot, covariance, direction] = entries[i];
      if (knot.time_s >= stretch.last_s + kLongestPauseS) break;
      const Knot last = std::exchange(previous, knot);
      if (direction.isZero()) continue;
      const Vector3& place = knot.map_from_lidar.translation;
      const Pose correction = anchors.correction(knot.time_s, place);
      const Pose before = anchors.correction(last.time_s, last.map_from_lidar.translation);
      const Vector3 along = correction.rotation * direction;
      const double leap_m = along.dot(correction * place - before * place);
      if (std::abs(leap_m) > kLeapMS * (knot.time_s - last.time_s))
        stretch.leapt.emplace_back(i, Vector3(stretch.leapt.back().second + leap_m * along));
      stretch.last = i;
      stretch.last_s = knot.time_s;
    }
    first = stretch.last;
    if (stretch.leapt.size() > 1) tears.push_back(std::move(stretch));
  }
  return tears;
}

std::size_t TrajectoryLog::segment_of(std::size_t index) const {
  return std::ranges::upper_bound(segments_, index, {}, &Segment::first) - segments_.begin() - 1;
}

BodyState TrajectoryLog::body_state(std::size_t index, const Knot& knot, const Pose& to_world,
                                    std::int64_t origin_ns, const Matrix6& of_lidar) const {
  const Segment& segment = segments_[segment_of(index)];
  const Matrix3 rotation = to_world.rotation.toRotationMatrix();
  const Pose map_from_body = knot.map_from_lidar * segment.lidar_from_imu;
  Matrix6 covariance =
      transported(map_from_body.translation - knot.map_from_lidar.translation, of_lidar);
  if (used_imu()) covariance += frame_covariance(knot.map_from_lidar);
  return {origin_ns + std::llround(knot.time_s * 1e9), to_world * map_from_body,
          rotation * knot.velocity_m_s, swapped(mapped_by(rotation, rotation, covariance))};
}

Matrix6 TrajectoryLog::frame_covariance(const Pose& map_from_lidar) const {
  // A wrong gravity tilts the world about its origin. Wrong extrinsics move this pose, and the
  // first one, which is that origin.
  const InertialState& inertial = diagnostics_.inertial;
  const Pose& map_from_first = entries_.front().knot.map_from_lidar;
  const Matrix3 rotation = map_from_lidar.rotation.toRotationMatrix();
  const Matrix3 zero = Matrix3::Zero();
  Matrix6 by_extrinsics;
  by_extrinsics << rotation * inertial.lidar_from_imu.rotation.toRotationMatrix(), zero, zero,
      rotation - map_from_first.rotation.toRotationMatrix();
  Eigen::Matrix<double, 6, 8> jacobian;
  jacobian
      << -error_transport(map_from_lidar.translation - map_from_first.translation).leftCols<3>() *
             inertial.map_from_upright.toRotationMatrix().leftCols<2>(),
      by_extrinsics;
  return jacobian.lazyProduct(diagnostics_.frame_covariance)
      .eval()
      .lazyProduct(jacobian.transpose());
}

std::vector<std::int64_t> TrajectoryLog::starts_ns(std::int64_t origin_ns) const {
  std::vector<std::int64_t> stamps_ns;
  stamps_ns.reserve(segments_.size());
  StoredLog<Entry>::Reader entries(entries_);
  for (const Segment& segment : segments_) {
    stamps_ns.push_back(origin_ns + std::llround(1e9 * entries[segment.first].knot.time_s));
  }
  return stamps_ns;
}

Calibration TrajectoryLog::calibration() const {
  const InertialState& inertial = diagnostics_.inertial;
  return {inertial.lidar_from_imu.inverse(),
          inertial.time_offset_at(entries_.empty() ? 0 : entries_.back().knot.time_s),
          inertial.gyro_bias_rad_s, inertial.accel_bias_m_s2, inertial.clock_drift};
}

}  // namespace lissom
