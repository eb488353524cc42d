#include "export/shading.hpp"

#include "common/quantile.hpp"

namespace lissom::exports {

Shading::Shading(const Selection& selection, Job& job) {
  constexpr double kOutlyingShare = 0.02;
  constexpr double kSamples = 2e5;
  const SavedMapSummary& summary = selection.map().summary();
  const double stride = std::max(1.0, std::sqrt(static_cast<double>(summary.surfels) / kSamples));
  std::vector<float> intensities;
  Selection(selection.map())
      .overview(stride * summary.resolution_m)
      .visit(job, "Reading", [&](auto batch) {
        for (const DenseSurfel& surfel : batch) {
          if (std::isfinite(surfel.intensity)) intensities.push_back(surfel.intensity);
        }
      });
  if (intensities.empty()) return;
  darkest_ = quantile(intensities, kOutlyingShare);
  brightest_ = quantile(std::move(intensities), 1 - kOutlyingShare);
}

Rgb Shading::operator()(const DenseSurfel& surfel) const {
  constexpr float kDarkest = 45;
  constexpr float kLightest = 235;
  if (surfel.rgb != Rgb{}) return surfel.rgb;
  const float share = (surfel.intensity - darkest_) / (brightest_ - darkest_);
  const auto grey = static_cast<std::uint8_t>(
      std::lerp(kDarkest, kLightest, std::isfinite(share) ? std::clamp(share, 0.0F, 1.0F) : 0.5F));
  return {grey, grey, grey};
}

}  // namespace lissom::exports
