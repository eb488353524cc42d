#include "loops/plausibility.hpp"

#include <algorithm>

#include "geometry/rotation.hpp"

namespace lissom::loops {
namespace {

/// Two places cannot lie closer than this.
constexpr double kSamePlaceInVoxels = 2;
/// Of the way between the two visits: what good tracking drifts, and poor.
constexpr double kLikelyDrift = 0.005;
constexpr double kWorstDrift = 0.03;
constexpr double kSamePlaceRad = radians(2);
constexpr double kWorstTurnRadM = radians(0.04);
constexpr double kDriftWithoutImu = 2.5;
constexpr double kMaxTiltRad = radians(3);
constexpr double kGuessedTurnRad = 0.25;
/// While tracking is lost the rig may go this much faster than it ever did, or than a slow walk.
constexpr double kHaste = 1.5;
constexpr double kWalkMS = 1;

}  // namespace

Plausibility::Plausibility(const Atlas& atlas, const Lookout& lookout,
                           std::span<const RegionId> fresh)
    : atlas_(&atlas), lookout_(&lookout), routes_(atlas.graph.routes_from(fresh)) {
  find_gaps();
}

void Plausibility::find_gaps() {
  const double speed_m_s = kHaste * std::max(kWalkMS, lookout_->top_speed_m_s());
  const Waymarks::Mark* resumed = nullptr;
  const std::vector<Waymarks::Mark>& marks = atlas_->waymarks.marks();
  for (auto mark = marks.rbegin(); mark != marks.rend(); ++mark) {
    const int piece = atlas_->graph[mark->region].piece;
    if (piece == lookout_->piece()) {
      resumed = &*mark;
    } else if (resumed != nullptr && std::ranges::count(gaps_, piece, &Gap::piece) == 0) {
      const Vector3 tracked = resumed->correction.inverse() * resumed->position -
                              mark->correction.inverse() * mark->position;
      gaps_.push_back({piece, mark->position, resumed->position,
                       speed_m_s * (resumed->time_s - mark->time_s), tracked.dot(lookout_->up()),
                       resumed->height_slack_m - mark->height_slack_m});
    }
  }
}

Matrix3 Plausibility::ellipsoid_m(RegionId old, Benefit benefit) const {
  const Route& route = *routes_[old];
  const double rate = (benefit == Benefit::kFull ? kWorstDrift : kLikelyDrift) *
                      (lookout_->up().isZero() ? kDriftWithoutImu : 1);
  const double any_m =
      kSamePlaceInVoxels * SparseMap::voxel_size_m(lookout_->level()) + rate * route.length_m;
  // A wrong heading after a blackout grows into a wrong position.
  const double swing_m = benefit == Benefit::kFull ? route.slack_rad * route.length_m : 0;
  return route.slack_m + lookout_->slip_since(old) + (any_m + swing_m) * Matrix3::Identity();
}

double Plausibility::reach_m(RegionId old, Benefit benefit) const {
  if (!routes_[old]) return HUGE_VAL;
  return ellipsoid_m(old, benefit).cwiseAbs().rowwise().sum().maxCoeff();
}

bool Plausibility::may_lie_in(RegionId old, const Vector3& point, Benefit benefit) const {
  const Node& node = atlas_->graph[old];
  if (routes_[old]) return (point - node.centre).norm() < reach_m(old, benefit) + node.radius_m;
  const auto gap = std::ranges::find(gaps_, node.piece, &Gap::piece);
  if (gap == gaps_.end()) return true;
  const double before_m = (node.centre - gap->lost_at).norm();
  const double after_m = (point - gap->resumed_at).norm();
  return std::abs(before_m - after_m) <
         gap->reach_m + node.radius_m + kWorstDrift * (before_m + after_m);
}

double Plausibility::slack_m(RegionId old) const {
  return (routes_[old]->slack_m + lookout_->slip_since(old)).trace();
}

bool Plausibility::allows_join(const Pose& old_from_fresh, const Node& old, double margin_m) const {
  const auto gap = std::ranges::find(gaps_, old.piece, &Gap::piece);
  if (gap == gaps_.end()) return true;
  const Vector3 resumed_at = old_from_fresh * gap->resumed_at;
  const Vector3 leap = resumed_at - gap->lost_at;
  const double arm_m = (old.centre - resumed_at).norm();
  const double way_m = (old.centre - gap->lost_at).norm() + arm_m;
  const double doubt_m = margin_m + (margin_m > 0 ? kGuessedTurnRad * arm_m : 0) +
                         kSamePlaceInVoxels * SparseMap::voxel_size_m(lookout_->level());
  return leap.norm() < gap->reach_m + doubt_m + kWorstDrift * way_m &&
         (old.up.isZero() || std::abs(leap.dot(old.up) - gap->rise_m) <
                                 gap->rise_slack_m + doubt_m + 2 * kLikelyDrift * way_m);
}

bool Plausibility::allows(const Pose& old_from_fresh, RegionId old, Benefit benefit,
                          double margin_m) const {
  const Node& node = atlas_->graph[old];
  const double margin_rad = margin_m > 0 ? kGuessedTurnRad : 0;
  if (!node.up.isZero() && !lookout_->up().isZero() &&
      node.up.dot(old_from_fresh.rotation * lookout_->up()) < std::cos(kMaxTiltRad + margin_rad)) {
    return false;
  }
  if (!routes_[old]) return allows_join(old_from_fresh, node, margin_m);
  const Route& route = *routes_[old];
  const double max_turn_rad =
      kSamePlaceRad + margin_rad + route.slack_rad +
      kWorstTurnRadM * route.length_m * (lookout_->up().isZero() ? kDriftWithoutImu : 1);
  const Matrix3 allowed_m = ellipsoid_m(old, benefit) + margin_m * Matrix3::Identity();
  return log_rotation(old_from_fresh.rotation).norm() < max_turn_rad &&
         (allowed_m.inverse() * (old_from_fresh.inverse() * node.centre - node.centre)).norm() < 1;
}

}  // namespace lissom::loops
