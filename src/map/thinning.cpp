#include "map/thinning.hpp"

#include <algorithm>
#include <utility>

namespace lissom {
namespace {

/// Surfels whose normals differ by more than 70° are of two faces.
constexpr float kSameFaceCosine = 0.34F;
/// Discs of this radius, in spacings, close the gaps between the means of voxels.
constexpr float kCoveringRadius = 0.8F;

}  // namespace

inline Thinning::Face& Thinning::face_for(const DenseSurfel& surfel, std::uint32_t voxel) {
  const Floats normal = as_lanes(surfel.normal);
  for (std::uint32_t i = first_faces_[voxel]; i != kNoFace; i = faces_[i].next) {
    const float cosine = sum(faces_[i].normal * normal);
    if (cosine > 0 && squared(cosine) > squared(kSameFaceCosine) * sum(squared(faces_[i].normal))) {
      return faces_[i];
    }
  }
  const std::uint32_t next =
      std::exchange(first_faces_[voxel], static_cast<std::uint32_t>(faces_.size()));
  return faces_.emplace_back(
      Face{.anchor = surfel.position, .time_s = surfel.time_s, .next = next});
}

[[gnu::flatten]] void Thinning::add(std::span<const DenseSurfel> surfels) {
  const double per_m = 1 / spacing_m_;
  numbers_.resize(surfels.size());
  voxels_.number([&](std::size_t i) { return voxel_key(surfels[i].position * per_m); }, numbers_);
  first_faces_.resize(voxels_.keys().size(), kNoFace);
  for (std::size_t i = 0; i < surfels.size(); ++i) {
    const DenseSurfel& surfel = surfels[i];
    Face& face = face_for(surfel, numbers_[i]);
    const float weight = squared(surfel.radius_m);
    const auto [red, green, blue] = surfel.rgb;
    const Integers rgb{red, green, blue, std::min(red | green | blue, 1)};
    face.offset +=
        weight * (as_lanes((surfel.position - face.anchor).cast<float>()) + Floats{0, 0, 0, 1});
    face.normal += weight * as_lanes(surfel.normal);
    face.rgb += weight * __builtin_convertvector(rgb, Floats);
    face.scalars +=
        weight * Floats{surfel.sigma_m, surfel.intensity, surfel.is_doubtful ? 1.0F : 0.0F};
    face.count += surfel.count;
    face.widest_m = std::max(face.widest_m, surfel.radius_m);
    face.time_s = std::max(face.time_s, surfel.time_s);
  }
}

[[gnu::flatten]] void Thinning::take(std::vector<DenseSurfel>& merged) {
  merged.clear();
  merged.reserve(faces_.size());
  const float covering_m = kCoveringRadius * static_cast<float>(spacing_m_);
  for (const Face& face : faces_) {
    const float weight = face.offset[3];
    const Floats scalars = face.scalars / weight;
    DenseSurfel& surfel = merged.emplace_back(DenseSurfel{
        .position = face.anchor + as_eigen(face.offset / weight).cast<double>(),
        .normal = as_eigen(face.normal / root(sum(squared(face.normal)))),
        // A thin thing keeps its area.
        .radius_m = std::min(root(weight), std::max(covering_m, face.widest_m)),
        .sigma_m = scalars[0],
        .count = static_cast<std::uint32_t>(std::min<std::uint64_t>(face.count, UINT32_MAX)),
        .intensity = scalars[1],
        .time_s = face.time_s,
        .is_doubtful = scalars[2] > 0.5F});
    if (face.rgb[3] == 0) continue;
    const Integers rgb = __builtin_convertvector(face.rgb / face.rgb[3] + 0.5F, Integers);
    for (int i = 0; i < 3; ++i) surfel.rgb[i] = static_cast<std::uint8_t>(rgb[i]);
    if (surfel.rgb == decltype(surfel.rgb){}) surfel.rgb = {1, 1, 1};
  }
  voxels_.clear();
  first_faces_.clear();
  faces_.clear();
}

}  // namespace lissom
