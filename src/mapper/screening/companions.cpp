#include "mapper/screening/companions.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lissom::screening {
namespace {

using Pixel = RigView::Pixel;

constexpr double kBaselineM = 1;
constexpr double kViewPeriodS = 0.3;
constexpr double kFullScanS = 0.09;
constexpr float kFarthestCompanionM = 40;

/// A companion keeps its range to within this share of the rig's way, and this much.
constexpr float kSteadyShare = 0.4F;
constexpr float kMostDriftM = 1.5F;
constexpr float kFaceThicknessM = 0.2F;
constexpr float kFaceCosine = 0.85F;
/// Floors and roads are never companions, whatever their puddles seem to show.
constexpr float kLevelCosine = 0.8F;

constexpr std::size_t kLeastFacePixels = 12;
constexpr std::size_t kLeastSeenThrough = 6;
constexpr float kLongestCompanionM = 25;
/// Of the part of a face that lies within the rig's way of one of its ends. Panes of glass give
/// some anywhere.
constexpr float kLeastSeenThroughShare = 0.25F;

constexpr int kMarginCells = 3;
/// With open sky behind it, a companion may not show in every pair of views.
constexpr int kKeptViews = 3;

/// Of the poses along which a trail is erased.
constexpr double kTrailStepM = 0.15;
constexpr double kTrailStepRad = 0.02;
constexpr double kTrailBaselines = 2.5;
constexpr std::size_t kMostTrailPoses = 200;

/// Grows the flat faces among the pixels that two views have in common.
class SteadyFaces {
 public:
  SteadyFaces(const RigView& earlier, const RigView& latest, const Vector3f& up, float way_m)
      : view_(latest), normals_(latest.pixels().size(), Vector3f::Zero()) {
    const float tolerance_m = std::min(kSteadyShare * way_m, kMostDriftM);
    for (std::size_t i = 0; i < normals_.size(); ++i) {
      const Pixel& pixel = latest.pixels()[i];
      const Pixel* before = earlier.at(pixel.cell);
      if (before == nullptr || pixel.range_m > kFarthestCompanionM ||
          std::abs(before->range_m - pixel.range_m) > tolerance_m)
        continue;
      const auto normal = latest.normal_at(pixel);
      if (normal && std::abs(normal->dot(up)) < kLevelCosine) normals_[i] = *normal;
    }
  }

  /// False when there are no more.
  bool next() {
    while (seed_ < normals_.size() && normals_[seed_].isZero()) ++seed_;
    pixels.clear();
    if (seed_ == normals_.size()) return false;
    normal_sum_.setZero();
    position_sum_.setZero();
    take(view_.pixels()[seed_]);
    for (std::size_t i = 0; i < pixels.size(); ++i) {  // NOLINT(modernize-loop-convert): it grows.
      for (const auto& [columns, rows] : kSteps) {
        const Pixel* other = view_.at(RigView::shifted(pixels[i]->cell, columns, rows));
        if (other != nullptr && normal_of(*other).dot(plane.normal()) > kFaceCosine &&
            plane.absDistance(other->position) < kFaceThicknessM)
          take(*other);
      }
    }
    return true;
  }

  std::vector<const Pixel*> pixels;
  Eigen::Hyperplane<float, 3> plane;

 private:
  static constexpr std::array<std::pair<int, int>, 10> kSteps{
      {{1, 0}, {-1, 0}, {2, 0}, {-2, 0}, {0, 1}, {0, -1}, {0, 2}, {0, -2}, {0, 3}, {0, -3}}};

  Vector3f& normal_of(const Pixel& pixel) {
    return normals_[static_cast<std::size_t>(&pixel - view_.pixels().data())];
  }
  void take(const Pixel& pixel) {
    pixels.push_back(&pixel);
    normal_sum_ += std::exchange(normal_of(pixel), Vector3f::Zero());
    position_sum_ += pixel.position;
    plane = {normal_sum_.normalized(), Vector3f(position_sum_ / pixels.size())};
  }

  const RigView& view_;
  std::vector<Vector3f> normals_;  ///< Zero for a pixel that is not steady, or is taken.
  std::size_t seed_ = 0;
  Vector3f normal_sum_;
  Vector3f position_sum_;
};

/// `way` is the rig's from one view to the other, in its own frame.
bool travels_along(const std::vector<const Pixel*>& face, const RigView& earlier,
                   const RigView& latest, const Vector3f& way) {
  const Vector3f ahead = way.normalized();
  const auto along_m = [&](const Pixel* pixel) { return ahead.dot(pixel->position); };
  const auto [back, front] = std::ranges::minmax(face, {}, along_m);
  if (along_m(front) - along_m(back) > kLongestCompanionM) return false;
  for (const bool is_front : {true, false}) {
    std::size_t tried = 0;
    std::size_t seen_through = 0;
    for (const Pixel* pixel : face) {
      if (std::abs(along_m(pixel) - along_m(is_front ? front : back)) > way.norm()) continue;
      ++tried;
      const bool has_moved = is_front
                                 ? earlier.sees_through(latest.in_map(*pixel))
                                 : latest.sees_through(earlier.in_map(*earlier.at(pixel->cell)));
      seen_through += has_moved ? 1 : 0;
    }
    if (seen_through >= kLeastSeenThrough &&
        static_cast<float>(seen_through) > kLeastSeenThroughShare * static_cast<float>(tried))
      return true;
  }
  return false;
}

}  // namespace

bool Companions::Companion::holds(const Vector3f& point) const {
  return plane.absDistance(point) < thickness_m && bounds.contains(point) &&
         cells[static_cast<std::size_t>(RigView::cell_of(point, point.norm() + 1e-6F))];
}

void Companions::note_pose(const Pose& pose, double speed_m_s) {
  if (!poses_.empty() && (pose.translation - poses_.back().translation).norm() < kTrailStepM &&
      pose.rotation.angularDistance(poses_.back().rotation) < kTrailStepRad)
    return;
  poses_.push_back(pose);
  while (poses_.size() > kMostTrailPoses ||
         (poses_.front().translation - pose.translation).norm() >
             std::max(kBaselineM, kViewPeriodS * speed_m_s) * kTrailBaselines)
    poses_.pop_front();
}

bool Companions::screen(MarginalisedInterval& marginalised) {
  constexpr int kTrailPosesInAnInterval = 4;
  if (marginalised.begins_segment) *this = {};
  Interval& interval = marginalised.interval;
  if (interval.slice.returns.empty()) return false;
  for (int i = 0; i < kTrailPosesInAnInterval; ++i)
    note_pose(interval.motion.trajectory.at((i + 0.5) / kTrailPosesInAnInterval),
              marginalised.end.velocity_m_s.norm());

  const Pose& pose = marginalised.end.map_from_lidar;
  const bool is_view_due =
      !earlier_ || ((pose.translation - earlier_->pose().translation).norm() > kBaselineM &&
                    marginalised.begin.time_s > viewed_s_ + kViewPeriodS - kFullScanS);
  if (!latest_ && is_view_due) latest_.emplace();
  if (latest_) latest_->add(interval);
  if (latest_ && latest_->span_s() > kFullScanS) {
    const Vector3& up = marginalised.diagnostics.up;
    if (earlier_) compare_views(up.isZero() ? Vector3::UnitZ() : pose.rotation.conjugate() * up);
    earlier_ = std::exchange(latest_, {});
    viewed_s_ = marginalised.end.time_s;
  }
  if (companions_.empty()) return false;
  std::erase_if(interval.slice.returns, [&](const LidarReturn& echo) {
    return std::ranges::any_of(companions_,
                               [&](const Companion& one) { return one.holds(echo.position); });
  });
  return std::ranges::any_of(companions_, &Companion::has_trail);
}

void Companions::compare_views(const Vector3& up) {
  const Vector3f way = -(latest_->pose().inverse() * earlier_->pose().translation).cast<float>();
  std::vector<Companion> found;
  for (SteadyFaces faces(*earlier_, *latest_, up.cast<float>(), way.norm()); faces.next();) {
    if (faces.pixels.size() < kLeastFacePixels ||
        !travels_along(faces.pixels, *earlier_, *latest_, way))
      continue;
    Companion& one =
        found.emplace_back(Companion{faces.plane, 0, std::vector<bool>(RigView::kCells), {}});
    float drift_m = 0;
    std::size_t known = 0;
    for (const Pixel* pixel : faces.pixels) {
      const Vector3f& before = earlier_->at(pixel->cell)->position;
      drift_m += faces.plane.signedDistance(before) / static_cast<float>(faces.pixels.size());
      one.bounds.extend(before).extend(pixel->position);
      known += std::ranges::any_of(companions_,
                                   [&](const Companion& old) { return old.holds(pixel->position); })
                   ? 1
                   : 0;
      for (int rows = -kMarginCells; rows <= kMarginCells; ++rows) {
        for (int columns = -kMarginCells; columns <= kMarginCells; ++columns) {
          if (const int cell = RigView::shifted(pixel->cell, columns, rows); cell >= 0)
            one.cells[static_cast<std::size_t>(cell)] = true;
        }
      }
    }
    one.thickness_m = kFaceThicknessM + std::abs(drift_m);
    const Vector3f margin = Vector3f::Constant(one.thickness_m + 1);
    one.bounds = {one.bounds.min() - margin, one.bounds.max() + margin};
    one.has_trail = known < faces.pixels.size();
  }
  std::erase_if(companions_, [](Companion& one) { return ++one.age >= kKeptViews; });
  companions_.insert(companions_.begin(), found.begin(), found.end());
}

void Companions::erase_trails(DenseMap& map) {
  std::vector<Eigen::Isometry3d> to_lidar;
  for (const Pose& pose : poses_) {
    const Pose back = pose.inverse();
    to_lidar.push_back(Eigen::Translation3d(back.translation) * back.rotation);
  }
  for (Companion& one : companions_) {
    if (!std::exchange(one.has_trail, false)) continue;
    Eigen::AlignedBox3d box;
    for (const Eigen::Isometry3d& back : to_lidar)
      box.extend(one.bounds.cast<double>().transformed(back.inverse()));
    map.erase(box, [&](const Vector3& point) {
      return std::ranges::any_of(to_lidar, [&](const Eigen::Isometry3d& back) {
        return one.holds((back * point).cast<float>());
      });
    });
  }
}

}  // namespace lissom::screening
