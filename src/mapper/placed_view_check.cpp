#include "mapper/placed_view_check.hpp"

#include "common/quantile.hpp"
#include "geometry/golden_steps.hpp"

namespace lissom {
namespace {

constexpr double kViewS = 2;
constexpr std::size_t kSamplesPerSlice = 50;
constexpr std::size_t kFewestViews = 4;
/// Passers-by and traffic move the middle of a view by less than this share of its size.
constexpr double kLeastTravelInViews = 0.12;
/// A rig's motion moves it by about as much as the motion itself, and never this many times that.
constexpr double kUnexplainedRatio = 4;

template <typename Item, typename Figure>
double median_by(const std::vector<Item>& items, Figure figure) {
  std::vector<double> values(items.size());
  std::ranges::transform(items, values.begin(), figure);
  return median(std::move(values));
}

template <typename Item, typename Point>
Vector3 middle_of(const std::vector<Item>& items, Point point) {
  Vector3 middle;
  for (int axis = 0; axis < 3; ++axis) {
    middle[axis] =
        median_by(items, [&](const Item& item) { return std::invoke(point, item)[axis]; });
  }
  return middle;
}

}  // namespace

void PlacedViewCheck::add(const MarginalisedInterval& marginalised) {
  const Slice& slice = marginalised.interval.slice;
  // The view of a nodding scanner travels by itself.
  if (slice.returns.empty() || marginalised.diagnostics.is_slow_scanner) return;
  if (samples_.empty()) from_s_ = slice.begin_s;
  for (std::size_t i = 0; i < kSamplesPerSlice; ++i) {
    samples_.emplace_back(
        slice.returns[golden_step(i, slice.returns.size())].position.cast<double>());
  }
  if (slice.end_s < from_s_ + kViewS) return;
  const Vector3 middle = middle_of(samples_, std::identity());
  views_.push_back(
      {middle, median_by(samples_, [&](const Vector3& point) { return (point - middle).norm(); }),
       marginalised.end.map_from_lidar});
  samples_.clear();
}

double PlacedViewCheck::unexplained_travel_m() const {
  if (views_.size() < kFewestViews) return 0;
  const Vector3 usual = middle_of(views_, &View::middle);
  const Pose& reference = views_[views_.size() / 2].map_from_lidar;
  const double size_m = median_by(views_, [](const View& view) { return view.size_m; });
  const double travel_m =
      median_by(views_, [&](const View& view) { return (view.middle - usual).norm(); });
  const double rig_m = median_by(views_, [&](const View& view) {
    return (view.map_from_lidar.translation - reference.translation).norm() +
           size_m * view.map_from_lidar.rotation.angularDistance(reference.rotation);
  });
  return travel_m > std::max(kLeastTravelInViews * size_m, kUnexplainedRatio * rig_m) ? travel_m
                                                                                      : 0;
}

}  // namespace lissom
