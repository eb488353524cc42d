#include "map/dense/patch.hpp"

#include <algorithm>

#include "geometry/moments.hpp"
#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

// The inlier gate, which passes 99.7 % of Gaussian noise.
constexpr float kMemberSigmas = 3;
// Three samples make a plane of anything; it takes more to show that there is one.
constexpr float kMinMembers = 6;
// The variances of a plane's samples, from its normal to its longer direction, keep within these
// ratios. Otherwise they are a bush, or one scan line.
constexpr float kMaxThickness = 0.3F;
constexpr float kMinBreadth = 0.04F;
// A scan line over a curved surface lies in a plane too, but one that holds the beams.
constexpr float kMinIncidenceCosine = 0.02F;

/// Weighted moments about the guess's centre.
template <typename Real>
struct PatchSums {
  Real members{};
  Real weight{};
  Xyz<Real> offset;
  Xyz<Real> view;
  Xyz<Real> squares;   ///< xx, yy, zz.
  Xyz<Real> products;  ///< xy, yz, zx.
};

PatchSums<float> sum_members(std::span<const Sample<Wide>> samples, const Patch& guess,
                             float tolerance_m) {
  const Wide3 centre = widened(guess.centre);
  const Wide3 normal = widened(guess.normal);
  PatchSums<Wide> sums;
  for (const Sample<Wide>& sample : samples) {
    const Wide3 offset = sample.position - centre;
    const WideIntegers is_member =
        (dot(normal, sample.view) > 0) & (dot(normal, sample.axis) > sample.min_cosine) &
        ((squared(dot(normal, offset)) - squared(tolerance_m)) * sample.weight <
         squared(kMemberSigmas));
    const Wide member = is_member ? 1.0F : Wide{};
    const Wide3 weighted = (member * sample.weight) * offset;
    // Its noise has added axis axisᵀ / weight to the scatter, and is taken out again.
    const Wide3 axis = member * sample.axis;
    sums.members += member;
    sums.weight += member * sample.weight;
    sums.offset += weighted;
    sums.view += member * sample.view;
    sums.squares +=
        {weighted.x * offset.x - axis.x * axis.x, weighted.y * offset.y - axis.y * axis.y,
         weighted.z * offset.z - axis.z * axis.z};
    sums.products +=
        {weighted.x * offset.y - axis.x * axis.y, weighted.y * offset.z - axis.y * axis.z,
         weighted.z * offset.x - axis.z * axis.x};
  }
  return {sum(sums.members), sum(sums.weight),  sum(sums.offset),
          sum(sums.view),    sum(sums.squares), sum(sums.products)};
}

}  // namespace

std::optional<Patch> fit_patch(std::span<const Sample<Wide>> samples, const Patch& guess,
                               float tolerance_m) {
  const auto sums = fully_vectorised([=] { return sum_members(samples, guess, tolerance_m); });
  const float members = sums.members;
  if (members < kMinMembers) return std::nullopt;

  const float variance_m2 = 1 / sums.weight;
  const Float3 mean = variance_m2 * sums.offset;
  const Float3 squares = variance_m2 * sums.squares;
  const Float3 products = variance_m2 * sums.products;
  const double xy = products.x - mean.x * mean.y;
  const double yz = products.y - mean.y * mean.z;
  const double zx = products.z - mean.z * mean.x;
  Eigen::Matrix3d scatter;
  scatter << squares.x - squared(mean.x), xy, zx,  //
      xy, squares.y - squared(mean.y), yz,         //
      zx, yz, squares.z - squared(mean.z);
  const Flatness shape = flatness(scatter);
  const auto across_m2 = static_cast<float>(shape.across_m2);
  const auto narrow_m2 = static_cast<float>(shape.narrow_m2);
  const float long_m2 = static_cast<float>(scatter.trace()) - across_m2 - narrow_m2;
  const Float3 normal = as_float3(shape.normal.cast<float>());
  const float cosine = dot(normal, sums.view) / members;

  // Taking out the noise leaves the error of its estimate: σ² √(2 / N).
  const float noise_error_m2 = root(2 * members) * variance_m2;
  if (narrow_m2 < kMinBreadth * long_m2 + 2 * noise_error_m2 ||
      across_m2 > kMaxThickness * narrow_m2 || std::abs(cosine) < kMinIncidenceCosine) {
    return std::nullopt;
  }
  return Patch{.centre = guess.centre + mean,
               .normal = std::copysign(1.0F, cosine) * normal,
               .variance_m2 = variance_m2,
               .misfit_m2 = std::max(across_m2 - noise_error_m2, 0.0F),
               .spread_m2 = narrow_m2,
               .members = members};
}

}  // namespace lissom::dense
