#include "loops/view_search.hpp"

#include <algorithm>
#include <numbers>

#include "geometry/golden_steps.hpp"
#include "geometry/rotation.hpp"
#include "loops/consistency.hpp"
#include "loops/registration.hpp"

namespace lissom::loops {
namespace {

constexpr int kSearchHeadings = 72;
constexpr std::size_t kWallProbes = 96;
constexpr std::size_t kAlignedSurfels = 300;
/// A pose is dropped as soon as it has missed this share of the probes so far, and a few more.
constexpr double kMostMissedShare = 0.4;
constexpr double kForgivenMisses = 3;
/// The rig is looked for this far from the route, and from a hint.
constexpr double kBesideRouteInCells = 8;
constexpr double kBesideHintInCells = 5;
constexpr double kBesideHintRad = 0.7;
constexpr double kStoreyM = 2;

constexpr std::size_t kAlignedCandidates = 60;
/// A rival fits nearly as well.
constexpr double kRivalShare = 0.8;
/// These take some 5 ms.
constexpr std::size_t kLookupsPerStep = 300'000;
constexpr std::size_t kAlignmentsPerStep = 6;

double heading_of(const Vector3& direction) {
  return std::atan2(direction.y(), direction.x());
}

}  // namespace

ViewSearch::ViewSearch(const SavedSurfaces& saved, std::span<const PlanarSurfel> surfels,
                       const Vector3& position, const Vector3& up,
                       const std::optional<PoseHint>& hint)
    : saved_(saved),
      position_(position),
      sample_(normal_space_sample(surfels, kAlignedSurfels)),
      least_score_(1 - kMostMissedShare) {
  const Quaternion level_from_map = shortest_rotation(up_by_floors(surfels, up), Vector3::UnitZ());
  std::vector<PlanarSurfel> walls = sample_;
  std::erase_if(walls, [&](const PlanarSurfel& one) {
    return SavedSurfaces::is_level(level_from_map * one.normal);
  });
  if (walls.size() < static_cast<std::size_t>(kMinSupport)) return;
  const double hinted_rad =
      !hint ? 0
            : heading_of(saved.upright_from_saved() * hint->saved_from_base.rotation *
                         Vector3::UnitX()) -
                  heading_of(level_from_map * hint->map_from_base.rotation * Vector3::UnitX());
  for (int step = -kSearchHeadings / 2; step < kSearchHeadings / 2; ++step) {
    const double turn_rad = 2 * std::numbers::pi * step / kSearchHeadings;
    if (hint && std::abs(turn_rad) > kBesideHintRad) continue;
    Heading heading{exp_rotation({0, 0, hinted_rad + turn_rad}) * level_from_map};
    // In an order that spreads the first few, by which most poses are dropped.
    for (std::size_t i = 0; i < std::min(kWallProbes, walls.size()); ++i) {
      const PlanarSurfel& wall = walls[golden_step(i, walls.size())];
      heading.walls.push_back({heading.upright_from_map * (wall.position - position),
                               SavedSurfaces::facing_of(heading.upright_from_map * wall.normal)});
    }
    headings_.push_back(std::move(heading));
  }
  choose_places(hint);
}

void ViewSearch::choose_places(const std::optional<PoseHint>& hint) {
  const double cell_m = saved_.cell_m();
  std::vector<Vector3> centres;
  for (const SavedSurfaces::Waypoint& one : saved_.route())
    centres.push_back(saved_.upright_from_saved() * one.position);
  if (hint) {
    // One centre on each storey, at the height of the route where that is nearest.
    const Vector3 hinted = saved_.upright_from_saved() * hint->saved_from_base.translation +
                           headings_[headings_.size() / 2].upright_from_map *
                               (position_ - hint->map_from_base.translation);
    const auto apart_m = [&](const Vector3& one) { return (one - hinted).head<2>().norm(); };
    std::ranges::stable_sort(centres, {}, apart_m);
    std::vector<Vector3> storeys;
    for (const Vector3& one : centres) {
      const auto is_same = [&](const Vector3& known) {
        return std::abs(known.z() - one.z()) < kStoreyM;
      };
      if (apart_m(one) < apart_m(centres.front()) + 2 * kBesideRouteInCells * cell_m &&
          std::ranges::none_of(storeys, is_same))
        storeys.emplace_back(hinted.x(), hinted.y(), one.z());
    }
    centres = storeys;
  }
  const auto reach = static_cast<int>(hint ? kBesideHintInCells : kBesideRouteInCells);
  VoxelTable taken;
  for (const Vector3& centre : centres) {
    for (int row = -reach; row <= reach; ++row) {
      for (int column = -reach; column <= reach; ++column) {
        const Vector3 cell(std::floor(centre.x() / cell_m) + column + 0.5,
                           std::floor(centre.y() / cell_m) + row + 0.5, centre.z() / kStoreyM);
        if (row * row + column * column <= reach * reach &&
            taken.emplace(voxel_key(cell), 0).second)
          places_.emplace_back(cell_m * cell.x(), cell_m * cell.y(), centre.z());
      }
    }
  }
}

std::size_t ViewSearch::try_place(const Vector3& place) {
  std::size_t lookups = 0;
  for (const Heading& heading : headings_) {
    double tried = 0;
    double missed = 0;
    for (const Probe& probe : heading.walls) {
      if (missed > (1 - least_score_) * tried + kForgivenMisses) break;
      ++tried;
      if ((saved_.facings(place + probe.offset) & probe.facing) == 0) ++missed;
    }
    lookups += static_cast<std::size_t>(tried);
    const double score = (tried - missed) / static_cast<double>(heading.walls.size());
    if (score < least_score_) continue;
    const Quaternion back = saved_.upright_from_saved().conjugate();
    const Quaternion rotation = back * heading.upright_from_map;
    candidates_.push_back({score, {rotation, back * place - rotation * position_}});
  }
  return lookups;
}

void ViewSearch::keep_distinct(std::size_t most) {
  constexpr double kSamePlaceInCells = 2.1;
  constexpr double kSameHeadingRad = 0.2;
  std::ranges::stable_sort(candidates_, std::greater(), &Candidate::score);
  std::vector<Candidate> kept;
  for (const Candidate& one : candidates_) {
    const auto is_same = [&](const Candidate& other) {
      return (one.saved_from_map * position_ - other.saved_from_map * position_).norm() <
                 kSamePlaceInCells * saved_.cell_m() &&
             one.saved_from_map.rotation.angularDistance(other.saved_from_map.rotation) <
                 kSameHeadingRad;
    };
    if (kept.size() == most || one.score < kRivalShare * candidates_.front().score) break;
    if (std::ranges::none_of(kept, is_same)) kept.push_back(one);
  }
  candidates_ = std::move(kept);
}

void ViewSearch::align_candidate(Candidate& candidate) const {
  /// The map may have been made from another height.
  constexpr int kHeightSteps = 3;
  const Quaternion& upright = saved_.upright_from_saved();
  Pose& pose = candidate.saved_from_map;
  std::ptrdiff_t most = -1;
  Vector3 lift = Vector3::Zero();
  for (int step = 0; step <= 2 * kHeightSteps; ++step) {
    const Vector3 tried(0, 0, saved_.cell_m() * std::ceil(step / 2.0) * (step % 2 == 0 ? 1 : -1));
    const auto hits = std::ranges::count_if(sample_, [&](const PlanarSurfel& one) {
      return (saved_.facings(upright * (pose * one.position) + tried) &
              SavedSurfaces::facing_of(upright * pose.rotation * one.normal)) != 0;
    });
    if (hits <= most) continue;
    most = hits;
    lift = tried;
  }
  pose.translation += upright.conjugate() * lift;
  pose = align(sample_, saved_.planes(), pose, saved_.cell_m()).value_or(pose);

  const Matrix3 rotation = pose.rotation.matrix();
  candidate.score =
      static_cast<double>(std::ranges::count_if(sample_, [&](const PlanarSurfel& one) {
        const PlanarSurfel moved = one.moved(rotation, pose.translation);
        const PlanarSurfel* other = find_correspondence(moved, saved_.planes());
        return other != nullptr && std::abs(distance_m(moved, *other)) <
                                       kInlierDistanceInCells * saved_.planes().cell_m();
      }));
}

std::optional<std::vector<Pose>> ViewSearch::advance() {
  if (!places_.empty()) {
    for (std::size_t lookups = 0; lookups < kLookupsPerStep && !places_.empty(); places_.pop_back())
      lookups += try_place(places_.back());
    keep_distinct(kAlignedCandidates);
    if (!candidates_.empty())
      least_score_ = std::max(least_score_, kRivalShare * candidates_.front().score);
    return {};
  }
  for (std::size_t i = 0; i < kAlignmentsPerStep && aligned_ < candidates_.size(); ++i)
    align_candidate(candidates_[aligned_++]);
  if (aligned_ < candidates_.size()) return {};
  keep_distinct(kAlignedCandidates);
  std::vector<Pose> poses;
  poses.reserve(candidates_.size());
  for (const Candidate& one : candidates_) poses.push_back(one.saved_from_map);
  return poses;
}

}  // namespace lissom::loops
