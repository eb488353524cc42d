#include "map/dense/dominant_planes.hpp"

#include <algorithm>

#include "geometry/golden_steps.hpp"
#include "geometry/vectorised.hpp"
#include "map/dense/echoes.hpp"

namespace lissom::dense {
namespace {

constexpr std::size_t kSampleSize = 128;
constexpr std::size_t kLeastInliers = 10;
// Of so many triples, one lies on a plane that holds two fifths of the sample nine times in ten.
constexpr int kMostHypotheses = 32;
constexpr float kScoredSigmas = 2.5F;

/// Scatters consecutive numbers (the finaliser of MurmurHash3).
std::uint32_t hashed(std::uint32_t number) {
  number = (number ^ number >> 16U) * 0x85EBCA6BU;
  number = (number ^ number >> 13U) * 0xC2B2AE35U;
  return number ^ number >> 16U;
}

/// Whether the noise scatters a plane's returns into the next tile too. Those in this one are then
/// a biased sample.
bool straddles_a_face(const Patch& patch, float variance_m2, const Model& model) {
  constexpr float kSigmas = 2;
  const Eigen::Array3f centre = as_eigen(patch.centre);
  const Eigen::Array3f reach_m = kSigmas * root(variance_m2) * as_eigen(patch.normal).array().abs();
  return (centre.min(model.tile_m() - centre) < reach_m).any();
}

}  // namespace

void DominantPlanes::draw_sample(const Model& model, std::span<const WaitingReturn> returns) {
  const std::size_t size = std::min(kSampleSize, returns.size() - returns.size() % kWideLanes);
  sample_.resize(size / kWideLanes);
  free_.resize(size);
  for (std::size_t first = 0; first < size; first += kWideLanes) {
    std::array<const WaitingReturn*, kWideLanes> drawn{};
    for (std::size_t lane = 0, i = first; lane < kWideLanes; ++lane, ++i)
      drawn[lane] = &returns[(i * returns.size() + golden_step(i, returns.size() - size)) / size];
    const Echo<Wide> echoes = unpack_echoes(
        model, [&](int lane) -> auto& { return *drawn[lane]; });
    const Wide weight =
        1 / model.noise_of(drawn[0]->lidar()).spread(echoes.range_m, widened(1)).along_m2;
    sample_[first / kWideLanes] = {echoes.position, weight, echoes.view, widened(-1), echoes.view};
    for (int lane = 0; lane < kWideLanes; ++lane) {
      free_[first + lane] = {lane_of(echoes.position, lane), weight[lane],
                             lane_of(echoes.view, lane), echoes.range_m[lane], first + lane};
    }
  }
}

DominantPlanes::Hypothesis DominantPlanes::best_of_some() {
  std::array<const Free*, kWideLanes> drawn{};
  const auto lanes = [&](Float3 Free::*part) {
    const auto [x, y, z, unused] =
        transposed([&](int lane) { return floats_at(&(drawn[lane]->*part)); });
    return Wide3{x, y, z};
  };
  std::array<Wide3, 3> corners;
  for (Wide3& corner : corners) {
    for (const Free*& one : drawn) one = &free_[hashed(++draws_) * free_.size() >> 32U];
    corner = lanes(&Free::position);
  }
  const Wide3 across = cross(corners[1] - corners[0], corners[2] - corners[0]);
  const Wide length = root(squared_norm(across)) + 1e-12F;
  const Wide3 normal = (1 / (dot(across, lanes(&Free::view)) > 0 ? length : -length)) * across;
  const Wide distance_m = dot(normal, corners[0]);

  Wide scores{};
  for (const Free& one : free_) {
    // The noise lies along the beam. So a plane that holds the beams has no inliers.
    const Wide cosine = dot(normal, widened(one.view));
    const Wide height_m = dot(normal, widened(one.position)) - distance_m;
    const Wide score =
        1 - one.weight / squared(kScoredSigmas) * squared(height_m) / (squared(cosine) + 0.02F);
    scores += (cosine > 0.03F) & (score > 0) ? score : 0;
  }
  int best = 0;
  for (int lane = 1; lane < kWideLanes; ++lane) best = scores[lane] > scores[best] ? lane : best;
  return {{.centre = lane_of(corners[0], best), .normal = lane_of(normal, best)}, scores[best]};
}

float DominantPlanes::remove_inliers(const Patch& plane) {
  float ranges_m = 0;
  const std::size_t inliers = std::erase_if(free_, [&](const Free& one) {
    if (dot(plane.normal, one.view) <= 0 ||
        squared(dot(plane.normal, one.position - plane.centre)) * one.weight >
            squared(kDepthSigmas))
      return false;
    Wide3& view = sample_[one.place / kWideLanes].view;
    const std::size_t lane = one.place % kWideLanes;
    view.x[lane] = view.y[lane] = view.z[lane] = 0;
    ranges_m += one.range_m;
    return true;
  });
  return ranges_m / static_cast<float>(std::max<std::size_t>(inliers, 1));
}

std::span<const DominantPlane> DominantPlanes::find(const Model& model,
                                                    std::span<const WaitingReturn> returns) {
  planes_.clear();
  draws_ = 0;
  fully_vectorised([&] {
    draw_sample(model, returns);
    for (std::size_t round = 0; round < kMost && free_.size() >= kLeastInliers; ++round) {
      Hypothesis best;
      // An inlier scores about two thirds.
      const float enough = 0.6F * static_cast<float>(free_.size());
      for (int tried = 0; tried < kMostHypotheses && best.score < enough; tried += kWideLanes) {
        if (const Hypothesis other = best_of_some(); other.score > best.score) best = other;
      }
      if (best.score < 0.6F * kLeastInliers) break;
      auto patch = fit_patch(sample_, best.plane, 0);
      if (patch) patch = fit_patch(sample_, *patch, 0);
      const float range_m = remove_inliers(patch ? *patch : best.plane);
      const float variance_m2 = model.noise.range_variance_m2(range_m);
      if (patch && patch->members >= kLeastInliers && patch->misfit_m2 < variance_m2 &&
          !straddles_a_face(*patch, variance_m2, model))
        planes_.push_back({*patch, range_m});
    }
  });
  return planes_;
}

}  // namespace lissom::dense
