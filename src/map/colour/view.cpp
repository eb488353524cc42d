#include "map/colour/view.hpp"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <vector>

namespace lissom::colour {
namespace {

/// How far a pixel may be from where it is expected: by the calibration, and by the time for which
/// the shutter is open or the stamp is off.
constexpr float kAimErrorRad = 0.002F;
constexpr float kShutterS = 0.005F;

/// The cosine of the most grazing angle: a road at 50 m, from a car.
constexpr float kMinFacing = 0.03F;
/// A surfel without a plane is known only from the LiDAR's side.
constexpr float kMinFacingWithoutPlane = 0.3F;

// Factors on the confidence, where a pixel is less likely to show the surfel's true colour.
constexpr float kAtTheCorner = 0.2F;  // Vignetting and distortion are greatest there.
constexpr float kAtAnEdge = 0.03F;    // It may show the other side, such as the sky beside a trunk.
constexpr float kClipped = 0.05F;     // Black, or the white of a lamp or the sky.
constexpr float kGrey = 0.001F;       // It is to fill in only where no colour camera looked.
/// An update that would be a smaller share of a surfel's confidence is not worth the work.
constexpr float kNegligibleShare = 0.02F;
/// Most updates are from afar, and smear over several surfels. They only bridge the time until a
/// near one comes, so fewer will do.
constexpr float kCoarseFootprint = 2;
constexpr float kNegligibleCoarseShare = 0.25F;

// Out of 255. Beyond these, a pixel counts as clipped.
constexpr float kBlackLevel = 6;
constexpr float kWhiteLevel = 250;
/// 60° from the axis. Black beyond it is what lies outside a fisheye's circle.
constexpr float kWideBearingSquared = 1 / 3.F;

/// Falls to nothing over the outer tenth of the image, so that its border leaves no seam.
float fade_at(const Eigen::Vector2f& image_point) {
  constexpr float kBorder = 0.1F;
  return (image_point.array().min(1 - image_point.array()) / kBorder).min(1.F).prod();
}

float blur_rad_of(const PosedImage& posed) {
  const double focal = posed.optics->focal_in_widths * posed.pixels.width;
  return std::hypot(static_cast<float>(1 / focal), kAimErrorRad,
                    kShutterS * posed.angular_speed_rad_s);
}

/// A surfel that has no plane yet, with that of the nearest in its run on which it lies. Without
/// it, a road that the LiDAR saw from ahead would seem to face away from a camera behind.
/// Where a single scan line crosses a road there is none, so a level run lends its own.
dense::Surfel with_borrowed_plane(dense::Surfel surfel, const SurfelRun& run, const Float3& up,
                                  float resolution_m) {
  // The search is sparse, and reaches as far as the widest patch.
  constexpr std::size_t kMostTried = 16;
  constexpr float kOnPlaneResolutions = 0.75F;
  constexpr float kBorrowingResolutions = 10;
  const Float3 view = surfel.normal();
  float least_m2 = squared(kBorrowingResolutions * resolution_m);
  constexpr float kLevelRoughnessM = 0.05F;
  bool is_level = dot(up, view) > 0;
  for (std::size_t i = 0; i < run.surfels.size(); i += run.surfels.size() / kMostTried + 1) {
    const dense::Surfel& other = run.surfels[i];
    const Float3 apart = surfel.mean - other.centre();
    is_level = is_level && std::abs(dot(up, apart)) < kLevelRoughnessM + resolution_m;
    if (other.has_plane() && squared_norm(apart) < least_m2 && dot(other.normal(), view) > 0 &&
        std::abs(dot(other.normal(), apart)) < kOnPlaneResolutions * resolution_m) {
      least_m2 = squared_norm(apart);
      surfel.packed_normal = other.packed_normal;
      surfel.tilt_deg = other.tilt_deg;
    }
  }
  if (is_level && !surfel.has_plane()) {
    surfel.set_normal(up);
    surfel.tilt_deg = 0;
  }
  return surfel;
}

}  // namespace

View::View(const PosedImage& posed, std::span<const dense::ActiveTile> tiles,
           const dense::Model& model)
    : posed_(posed),
      depth_(posed.optics->fine, posed.map_from_camera, tiles, model),
      occluders_(posed.range_image, depth_, posed.up),
      resolution_m_(model.resolution_m),
      blur_rad_(blur_rad_of(posed)) {}

[[gnu::flatten]] std::optional<View::ColourSample> View::sample_colour(const dense::Surfel& surfel,
                                                                       const SurfelRun& run) const {
  Disc disc;
  if (!depth_.to_disc(surfel, run, disc)) return {};
  const float facing = -disc.normal.dot(disc.centre) / disc.range_m;
  if (!(facing > (surfel.has_plane() ? kMinFacing : kMinFacingWithoutPlane))) return {};

  // The inverse of the squared width of surface that a pixel may have come from.
  const Projection& projection = posed_.optics->projection;
  const float squared_radius = disc.bearing.squaredNorm() / projection.max_squared_radius();
  const float footprint = disc.range_m * blur_rad_ / (facing * resolution_m_);
  float confidence = (1 - (1 - kAtTheCorner) * squared_radius) / (0.25F + squared(footprint));
  if (posed_.pixels.is_grey) confidence *= kGrey;
  const float known = surfel.colour.confidence();
  const float least_share =
      footprint > kCoarseFootprint ? kNegligibleCoarseShare : kNegligibleShare;
  if (confidence < least_share * known) return {};
  if (depth_.hides(disc) || occluders_.hide(disc)) return {};

  const DepthImage::Edges edges = depth_.edges_near(disc);
  if (edges.count > 0) confidence *= kAtAnEdge / static_cast<float>(edges.count);
  if (confidence < kNegligibleShare * known) return {};
  const auto image_point = projection.project(disc.bearing + edges.away);
  if (!image_point) return {};
  confidence *= fade_at(*image_point);

  const Vector3f rgb = posed_.pixels.at(*image_point);
  const bool is_black = rgb.maxCoeff() < kBlackLevel;
  if (is_black && disc.bearing.squaredNorm() > kWideBearingSquared) return {};
  if (is_black || rgb.minCoeff() > kWhiteLevel) confidence *= kClipped;
  return ColourSample{rgb, confidence, squared_radius};
}

Brightness View::match_brightness(Exposure& exposure) const {
  // A sample is enough to fit two parameters.
  constexpr std::size_t kTried = 8000;
  // Between these sums of the channels, brightness is neither noise nor clipped.
  constexpr float kDim = 60;
  constexpr float kBright = 690;
  std::size_t surfels = 0;
  for (const SurfelRun& run : depth_.runs()) surfels += run.surfels.size();
  const std::size_t stride = surfels / kTried + 1;

  std::vector<BrightnessRatio> ratios;
  std::size_t next = 0;
  for (const SurfelRun& run : depth_.runs()) {
    for (; next < run.surfels.size(); next += stride) {
      const ColourMean& known = run.surfels[next].colour;
      const auto [red, green, blue] = known.rgb();
      const auto before = static_cast<float>(red + green + blue);
      if (before < kDim || before > kBright) continue;
      const auto seen = sample_colour(run.surfels[next], run);
      if (!seen || seen->rgb.sum() < kDim || seen->rgb.sum() > kBright) continue;
      ratios.push_back({seen->squared_radius, std::log(seen->rgb.sum() / before),
                        std::sqrt(std::min(seen->confidence, known.confidence()))});
    }
    next -= run.surfels.size();
  }
  return exposure.adapt(ratios);
}

bool View::paint(Exposure& exposure) const {
  const Brightness brightness = match_brightness(exposure);
  const std::vector<SurfelRun>& runs = depth_.runs();
  const Float3 up = as_float3(posed_.map_from_camera.rotation.cast<float>() * posed_.up);
  std::atomic<bool> saw_any = false;
  tbb::parallel_for(std::size_t{0}, runs.size(), [&](std::size_t i) {
    bool saw = false;
    for (dense::Surfel& surfel : runs[i].surfels) {
      auto seen = sample_colour(surfel, runs[i]);
      if (!seen && !surfel.has_plane() && surfel.colour.confidence() == 0) {
        seen = sample_colour(with_borrowed_plane(surfel, runs[i], up, resolution_m_), runs[i]);
      }
      if (!seen) continue;
      const Vector3f rgb =
          std::exp(brightness.falloff * seen->squared_radius - brightness.centre) * seen->rgb;
      surfel.colour.add({rgb.x(), rgb.y(), rgb.z()}, seen->confidence);
      saw = true;
    }
    if (saw) saw_any.store(true, std::memory_order_relaxed);
  });
  return saw_any;
}

}  // namespace lissom::colour
