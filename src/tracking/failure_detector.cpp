#include "tracking/failure_detector.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <utility>

namespace lissom {
namespace {

/// Enough to know a share to a few percent.
constexpr std::size_t kSamples = 600;
/// A comparison needs this many samples in the voxels of flat surfels.
constexpr double kMinCompared = 30;
/// Further than this from its surfel's plane, noise apart, an observation contradicts it.
constexpr double kToleranceInVoxels = 0.12;
/// On real recordings that are tracked well, the share stays under a fifth.
constexpr double kMaxContradicting = 0.4;
/// After a misfit of this share, a view of nothing known confirms it.
constexpr double kGrossMisfit = 0.7;
/// A surfel that has been out of sight for longer may differ through drift alone.
constexpr double kRecentS = 20;
/// One misfit may be a passing lorry's.
constexpr int kMinContradictions = 2;

/// A position that is less sure than both of these could be matched to the wrong surfaces.
constexpr double kMaxSigmaM = 0.5;
constexpr double kMaxSigmaInRanges = 0.1;

}  // namespace

void FailureDetector::compare(std::span<const Observation> newest, double time_s,
                              const SparseMap& map, const AdaptiveResolution& resolution) {
  const int level = std::min(resolution.levels().finest + 1, SparseMap::kLevels - 1);
  const double tolerance_m = kToleranceInVoxels * SparseMap::voxel_size_m(level);
  // Counted apart by the axis that the surfel faces along.
  Eigen::Array3d compared = Eigen::Array3d::Zero();
  Eigen::Array3d contradicting = Eigen::Array3d::Zero();
  for (std::size_t i = 0; i < newest.size(); i += 1 + newest.size() / kSamples) {
    const Observation& observation = newest[i];
    const SparseSurfel* surfel = map.find(level, SparseMap::key(level, observation.position));
    if (surfel == nullptr || surfel->facing.dot(observation.beam) >= 0 ||
        surfel->last_seen_s < map.latest_s() - kRecentS || surfel->longest_absence_s > kRecentS) {
      continue;
    }
    const Vector3 normal = surfel->facing.cast<double>();
    const Moments& moments = surfel->moments;
    const double thickness_m2 = normal.dot(moments.covariance() * normal);
    if (thickness_m2 > tolerance_m * tolerance_m / 4) continue;
    // A centroid of few returns is noisier than the surfel's average one.
    const double noise_m2 = thickness_m2 * moments.weight() / moments.count() / observation.weight;
    Eigen::Index axis = 0;
    normal.cwiseAbs().maxCoeff(&axis);
    ++compared[axis];
    const double off_m = normal.dot(observation.position - moments.mean());
    if (off_m * off_m > tolerance_m * tolerance_m + 4 * noise_m2) {
      ++contradicting[axis];
    }
  }
  const bool was_gross =
      std::exchange(was_gross_, compared.sum() >= kMinCompared &&
                                    contradicting.sum() > kGrossMisfit * compared.sum());
  if (compared.sum() < kMinCompared) {
    if (was_gross && !newest.empty()) ++contradictions_;
    if (contradictions_ < kMinContradictions) contradictions_ = 0;
    return;
  }
  // Floors agree with many a wrong pose, and one lorry ahead can contradict one axis by itself.
  const auto against = contradicting > kMaxContradicting * compared.max(kMinCompared / 2);
  has_misfit_ = against.any();
  if (against.count() < 2 && contradicting.sum() < kMaxContradicting * compared.sum()) {
    contradictions_ = 0;
  } else if (contradictions_++ == 0) {
    contradicted_from_s_ = time_s;
  }
}

bool FailureDetector::is_contradicted_since(double time_s) const {
  return contradictions_ >= kMinContradictions && contradicted_from_s_ < time_s;
}

bool FailureDetector::is_unconstrained(const Matrix3& position_covariance,
                                       const AdaptiveResolution& resolution) {
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  const double limit_m = std::max(kMaxSigmaM, kMaxSigmaInRanges * resolution.range_m());
  return axes.computeDirect(position_covariance, Eigen::EigenvaluesOnly).eigenvalues()[1] >
         limit_m * limit_m;
}

}  // namespace lissom
