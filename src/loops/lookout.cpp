#include "loops/lookout.hpp"

#include <algorithm>
#include <utility>

namespace lissom::loops {
namespace {

/// A region's radius is the typical range, and at least that of a small room.
constexpr double kMinRadiusM = 4;
constexpr double kStrideInRadii = 0.25;
constexpr double kTieInRadii = 2.2;
constexpr double kRecentInRadii = 2;
constexpr double kRetireInRadii = 3;
/// A slow scanner looks everywhere within this time.
constexpr double kInSightS = 2;
constexpr std::size_t kProbes = 200;

/// Along a direction that the surfaces leave loose, the position slips by up to this share.
constexpr double kSlipShare = 0.03;
/// The tracker itself draws the rig back onto a surface that is off by less.
constexpr double kHarmlessSlipM = 0.1;
constexpr int kMinFacingFacets = 8;

/// Bounds on the errors of dead reckoning, with an IMU and without.
constexpr double kSpeedErrorMS = 0.05;
constexpr double kAccelerationErrorMS2 = 0.03;
constexpr double kTurnErrorRadS = 0.002;
constexpr double kGuessedSpeedErrorMS = 1;
constexpr double kGuessedTurnErrorRadS = 0.5;
constexpr double kLongBlackoutM = 0.4;
constexpr double kUnknownHeightM = 1e4;

double reckoning_error_m(double time_s) {
  return time_s * (kSpeedErrorMS + kAccelerationErrorMS2 * time_s / 2);
}

}  // namespace

void Lookout::note_saved_regions() {
  records_.resize(atlas_.graph.end());
  piece_ = static_cast<int>(atlas_.graph.end());
}

bool Lookout::follow(const Sighting& sighting) {
  if (sighting.observations.empty()) {
    blind_s_ += sighting.end_s - sighting.begin_s;
    return false;
  }
  const bool is_arrival = !home_ || ends_long_blackout(sighting);
  if (home_ && is_arrival) {
    mark(now_s_);
    atlas_.retire_all();
    in_sight_.clear();
    height_slack_m_ += Slack::kUpwardShare * blackout_slack().any_m;
  }
  now_s_ = sighting.end_s;
  position_ = sighting.position;
  up_ = sighting.up;
  loose_.assign(sighting.loose.begin(), sighting.loose.end());
  level_ = sighting.level;
  radius_m_ = std::max(kMinRadiusM, sighting.range_m);

  probe(sighting);
  for (const SurfelHandle surfel : map_.fresh()) {
    atlas_.surfels.give(surfel, region_for(map_[surfel]));
  }
  if (in_sight_.empty()) return false;
  const bool begins_piece = !home_;
  if (begins_piece && !atlas_.waymarks.marks().empty()) {
    const double lost_s = sighting.begin_s - atlas_.waymarks.marks().back().time_s;
    height_slack_m_ +=
        sighting.is_height_kept ? Slack::kUpwardShare * reckoning_error_m(lost_s) : kUnknownHeightM;
  }
  home_ = nearest_in_sight(position_);
  blind_s_ = 0;
  if (is_arrival) mark(sighting.begin_s, begins_piece);
  const bool is_stride = advance(sighting);
  for (const RegionId id : in_sight_) {
    records_[id].seen_m = travelled_m_;
    atlas_.graph.set_up(id, up_);
  }
  drop_merged();
  return is_stride;
}

bool Lookout::ends_long_blackout(const Sighting& sighting) const {
  // Without an IMU, the tracker goes on only when the surfaces have shown it where it is.
  return divides_ && !sighting.observations.empty() && !up_.isZero() &&
         blackout_slack().any_m > kLongBlackoutM;
}

Slack Lookout::blackout_slack() const {
  const bool has_imu = !up_.isZero();
  return {.any_m = has_imu ? reckoning_error_m(blind_s_) : kGuessedSpeedErrorMS * blind_s_,
          .up = up_,
          .turn_rad = blind_s_ * (has_imu ? kTurnErrorRadS : kGuessedTurnErrorRadS),
          .is_blind = blind_s_ > 0};
}

Slack Lookout::slack_between(RegionId first, RegionId second) const {
  const Vector3 span = atlas_.graph[first].centre - atlas_.graph[second].centre;
  if (loose_.size() == 1) return {.along_m = kSlipShare * loose_[0] * loose_[0].dot(span)};
  return {.any_m = loose_.empty() ? 0 : kSlipShare * span.norm()};
}

std::optional<RegionId> Lookout::nearest_in_sight(const Vector3& point) const {
  if (in_sight_.empty()) return {};
  return std::ranges::min(
      in_sight_, {}, [&](RegionId id) { return (atlas_.graph[id].centre - point).squaredNorm(); });
}

std::optional<RegionId> Lookout::owner_of(int level, const Vector3& point,
                                          const Vector3f& beam) const {
  const SparseSurfel* surfel = map_.find(level, point, beam);
  // A voxel across a thin wall or a floor may hold the other side.
  if (surfel == nullptr || surfel->region == kNoRegion ||
      (surfel->beam_sum - beam).dot(beam) <= 0) {
    return {};
  }
  return surfel->region;
}

void Lookout::probe(const Sighting& sighting) {
  const std::span<const Observation> all = sighting.observations;
  for (std::size_t i = 0; i < all.size(); i += 1 + all.size() / kProbes) {
    if (const auto owner = owner_of(level_, all[i].position, all[i].beam)) see(*owner);
  }
  if (!divides_) return;
  std::erase_if(in_sight_, [&](RegionId id) { return records_[id].seen_s < now_s_ - kInSightS; });
}

RegionId Lookout::region_for(const SparseSurfel& surfel) {
  const Vector3 point = surfel.moments.mean();
  const auto holds = [&](std::optional<RegionId> id) {
    return id && (!divides_ || (atlas_.graph[*id].centre - point).norm() <=
                                   std::max(radius_m_, atlas_.graph[*id].radius_m));
  };
  const std::optional<RegionId> nearest = nearest_in_sight(point);
  std::optional<RegionId> id = nearest;
  // Few probes land far off, but a larger surfel round this one may tell whose ground it is.
  for (int level = level_ + 1; !holds(id) && level <= level_ + 2; ++level) {
    id = owner_of(std::min(level, SparseMap::kLevels - 1), point, surfel.beam_sum);
  }
  if (!holds(id) && nearest) {  // It may be the first glimpse of a region that lies ahead.
    for (const auto& [other, slack] : atlas_.graph[*nearest].ties) {
      if (!slack.is_blind && atlas_.surfels.is_active(other) && holds(other)) id = other;
    }
  }
  if (!holds(id)) {
    id = atlas_.found(point, radius_m_, piece_);
    records_.push_back({.needed_m = travelled_m_});
    if (nearest) {
      atlas_.graph.tie(*id, *nearest, slack_between(*id, *nearest));
    } else if (home_) {
      atlas_.graph.tie(*id, *home_, blackout_slack());
    }
  }
  see(*id);
  return *id;
}

void Lookout::see(RegionId id) {
  records_[id].seen_s = now_s_;
  if (std::ranges::count(in_sight_, id) > 0) return;
  const Node& node = atlas_.graph[id];
  for (const RegionId other : in_sight_) {
    const double reach_m = kTieInRadii * std::max(node.radius_m, atlas_.graph[other].radius_m);
    if ((node.centre - atlas_.graph[other].centre).norm() < reach_m) {
      atlas_.graph.tie(id, other, slack_between(id, other));
    }
  }
  in_sight_.push_back(id);
  has_news_ = true;
}

bool Lookout::advance(const Sighting& sighting) {
  const Waymarks::Mark& last = atlas_.waymarks.marks().back();
  const Vector3 step = position_ - last.position;
  if (step.norm() < kStrideInRadii * radius_m_) return false;
  travelled_m_ += step.norm();
  top_speed_m_s_ = std::max(top_speed_m_s_, step.norm() / (sighting.end_s - last.time_s));
  for (const Vector3& direction : loose_) {
    slip_m_ += Slack{.along_m = kSlipShare * step.norm() * direction}.ellipsoid_m();
  }
  mark(now_s_);
  has_news_ = true;
  return true;
}

void Lookout::mark(double time_s, bool begins_piece) {
  atlas_.waymarks.add({time_s, position_, *home_, {}, height_slack_m_, begins_piece});
}

void Lookout::turn_over() {
  if (!divides_ || !std::exchange(has_news_, false)) return;
  std::vector<RegionId> needed = in_sight_;
  for (const RegionId id : in_sight_) {
    for (const auto& [other, slack] : atlas_.graph[id].ties) {
      if (!slack.is_blind) needed.push_back(other);
    }
  }
  std::ranges::sort(needed);
  needed.erase(std::unique(needed.begin(), needed.end()), needed.end());
  for (const RegionId id : needed) {
    if (!atlas_.surfels.is_active(id) && may_wake(id)) atlas_.wake(id);
  }
  for (const RegionId id : needed) records_[atlas_.graph.resolve(id)].needed_m = travelled_m_;
  for (const RegionId id : std::vector(atlas_.active())) {
    if (records_[id].needed_m > travelled_m_ - kRetireInRadii * radius_m_) continue;
    records_[id].slip_m = slip_m_;
    atlas_.retire(id);
  }
  drop_merged();
}

Matrix3 Lookout::slip_since(RegionId id) const {
  const Matrix3& retired_m = records_[id].slip_m;
  return slip_m_ - (retired_m.trace() > closed_slip_m_.trace() ? retired_m : closed_slip_m_);
}

bool Lookout::may_wake(RegionId id) const {
  // After a slip, only a region that looks the same wherever it lies along that way is safe.
  const Matrix3 slip_m = slip_since(id);
  if (slip_m.trace() < kHarmlessSlipM) return true;
  std::vector<Facet> facets;
  atlas_.surfels.gather(id, level_, facets);
  const double limit_m = std::max(kHarmlessSlipM, slip_m.trace() / 2);
  return std::ranges::count_if(facets, [&](const Facet& facet) {
           return facet.normal.dot(slip_m * facet.normal) > limit_m;
         }) < kMinFacingFacets;
}

void Lookout::rejoin(std::span<const std::pair<RegionId, RegionId>> fresh_and_old) {
  closed_slip_m_ = slip_m_;
  piece_ = atlas_.graph[*home_].piece;
  for (const auto& [fresh, old] : fresh_and_old) atlas_.graph.tie(fresh, old);
  for (const auto& [fresh, old] : fresh_and_old) {
    if (!atlas_.surfels.is_active(old)) atlas_.wake(old);
    records_[old].needed_m = travelled_m_;
  }
  drop_merged();
  has_news_ = true;
}

void Lookout::drop_merged() {
  for (RegionId& id : in_sight_) {
    const RegionId kept = atlas_.graph.resolve(id);
    records_[kept] = records_[id];
    id = kept;
  }
  std::ranges::sort(in_sight_);
  in_sight_.erase(std::unique(in_sight_.begin(), in_sight_.end()), in_sight_.end());
  if (home_) home_ = atlas_.graph.resolve(*home_);
  if (in_sight_ == announced_) return;
  announced_ = in_sight_;
  atlas_.set_in_sight(in_sight_);
}

void Lookout::break_off() {
  if (!home_) return;
  mark(now_s_);
  atlas_.retire_all();
  in_sight_.clear();
  home_.reset();
  blind_s_ = 0;
  piece_ = static_cast<int>(atlas_.graph.end());
}

std::vector<RegionId> Lookout::recent() const {
  std::vector<RegionId> ids;
  std::ranges::copy_if(atlas_.active(), std::back_inserter(ids), [&](RegionId id) {
    return records_[id].seen_m >= travelled_m_ - kRecentInRadii * radius_m_;
  });
  std::ranges::stable_sort(
      ids, {}, [&](RegionId id) { return (atlas_.graph[id].centre - position_).squaredNorm(); });
  return ids;
}

}  // namespace lissom::loops
