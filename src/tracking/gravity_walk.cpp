#include "tracking/gravity_walk.hpp"

#include <algorithm>
#include <cmath>

namespace lissom {
namespace {

/// In a second, also at rest.
constexpr double kSteadyWalkRad = 5e-5;
/// Steps are compared over this time, in which a bend stands out from the noise.
constexpr double kComparedS = 3;
/// One comparison moves the rate by this share of its surprise, of which no more than this counts.
constexpr double kAdaptationGain = 0.4;
constexpr double kMaxSurprise = 8;
/// The bounds of the rate. Beyond the upper, gravity would no longer level the map.
constexpr double kMinPerViewRad = 2e-5;
constexpr double kMaxPerViewRad = 1e-3;

}  // namespace

double GravityWalk::sigma_rad(const Step& step) {
  adapt(step);
  return std::sqrt(kSteadyWalkRad * kSteadyWalkRad * step.duration_s + per_view_rad2_ * step.views);
}

void GravityWalk::adapt(const Step& step) {
  if (start_) {
    start_->duration_s += step.duration_s;
    start_->views += step.views;
    if (start_->duration_s < kComparedS) return;
    // A filter's steps have the variance that its process noise adds and its measurements remove.
    const double by_travel_rad2 = 2 * per_view_rad2_ * start_->views;
    const double added_rad2 =
        by_travel_rad2 + 2 * kSteadyWalkRad * kSteadyWalkRad * start_->duration_s;
    const double expected_rad2 =
        added_rad2 + std::max(start_->variance_rad2 - step.variance_rad2, -added_rad2 / 2);
    const double surprise =
        std::min((step.up - start_->up).squaredNorm() / expected_rad2, kMaxSurprise);
    const double share = std::min(1.0, by_travel_rad2 / expected_rad2);
    per_view_rad2_ = std::clamp(per_view_rad2_ * (1 + kAdaptationGain * share * (surprise - 1)),
                                kMinPerViewRad * kMinPerViewRad, kMaxPerViewRad * kMaxPerViewRad);
  }
  start_ = {0, 0, step.up, step.variance_rad2};
}

}  // namespace lissom
