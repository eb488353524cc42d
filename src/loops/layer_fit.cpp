#include "loops/layer_fit.hpp"

#include "loops/registration.hpp"

namespace lissom::loops {
namespace {

constexpr std::size_t kCoarseSample = 600;
constexpr std::size_t kFineSample = 2500;
constexpr double kHopelessShare = 0.15;
constexpr double kMinRoughShared = 40;
/// A surface has four times the facets of the next level, if they all had enough returns. A sparse
/// scanner that passes quickly leaves far fewer, and none on the small faces that matter most.
constexpr double kStarvedRatio = 1.5;

Agreement compare_finely(Layer& fresh, Layer& old, const Pose& old_from_fresh, int level,
                         const Vicinity& vicinity) {
  Agreement finest = compare(fresh.at(level), old.at(level), old_from_fresh, vicinity);
  if (finest.is_convincing() || finest.is_clash()) return finest;
  Agreement next = compare(fresh.at(level + 1), old.at(level + 1), old_from_fresh, vicinity);
  return finest.shared < kStarvedRatio * next.shared ? next : finest;
}

}  // namespace

Verdict fit_layers(Layer& fresh, Layer& old, const Guess& guess, int level, int finest,
                   const Vicinity& vicinity) {
  Verdict verdict{Verdict::Kind::kUnproven, guess, {}};
  Pose& pose = verdict.found.old_from_fresh;
  double error_m = SparseMap::voxel_size_m(level);
  for (; level >= finest; --level) {
    const std::vector<Facet> sample =
        balanced_sample(fresh.at(level).facets(), level == finest ? kFineSample : kCoarseSample);
    const std::optional<Pose> aligned = align(sample, old.at(level), pose, error_m);
    if (!aligned) return verdict;
    pose = *aligned;
    error_m = SparseMap::voxel_size_m(level) / 4;
    if (level != finest + 1) continue;
    // Most guesses show here that they are not worth the finest level, which costs far more.
    const Agreement& rough = verdict.agreement = compare(fresh.at(level), old.at(level), pose);
    const bool is_wrong = rough.is_clash() && rough.refuted > kHopelessShare * rough.shared;
    if (is_wrong) verdict.kind = Verdict::Kind::kRefuted;
    if (is_wrong || rough.shared < kMinRoughShared) return verdict;
  }
  verdict.agreement = compare_finely(fresh, old, pose, finest, vicinity);
  if (verdict.agreement.is_convincing()) {
    verdict.found.region = verdict.agreement.pairs.front().second;
    verdict.kind = Verdict::Kind::kProven;
  } else if (verdict.agreement.is_refuted()) {
    verdict.kind = Verdict::Kind::kRefuted;
  }
  return verdict;
}

void weigh_clutter(Layer& fresh, Layer& old, int finest, Verdict& verdict) {
  if (verdict.kind == Verdict::Kind::kUnproven) return;
  verdict.likeness = compare_clutter(fresh, old, verdict.found.old_from_fresh, finest + 1);
  if (verdict.likeness.is_alike() && verdict.agreement.allows_for_changes()) {
    verdict.found.region = verdict.agreement.pairs.front().second;
    verdict.kind = Verdict::Kind::kProven;
  }
}

}  // namespace lissom::loops
