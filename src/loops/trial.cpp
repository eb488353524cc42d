#include "loops/trial.hpp"

#include <algorithm>
#include <utility>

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

}  // namespace

Trial::Trial(const Atlas& atlas, const Lookout& lookout, std::vector<RegionId> fresh)
    : atlas_(atlas), lookout_(lookout), fresh_(atlas.surfels, std::move(fresh)) {}

const Plausibility& Trial::plausibility() {
  if (!plausibility_) plausibility_.emplace(atlas_, lookout_, fresh_.ids());
  return *plausibility_;
}

std::vector<RegionId> Trial::touched(const Pose& old_from_fresh) const {
  const DeformationGraph& graph = atlas_.graph;
  const Pose back = old_from_fresh.inverse();
  Eigen::AlignedBox3d all;
  for (const RegionId fresh : fresh_.ids()) all.extend(atlas_.surfels.bounds(fresh));
  std::vector<RegionId> ids;
  for (RegionId id = 0; id < graph.end(); ++id) {
    if (atlas_.surfels.is_active(id) || atlas_.surfels.bounds(id).isEmpty()) continue;
    const Vector3 centre = back * atlas_.surfels.bounds(id).center();
    const auto reaches = [&](const Eigen::AlignedBox3d& box) {
      return !box.isEmpty() && box.exteriorDistance(centre) < graph[id].radius_m / 2;
    };
    if (reaches(all) && std::ranges::any_of(fresh_.ids(), [&](RegionId fresh) {
          return reaches(atlas_.surfels.bounds(fresh));
        })) {
      ids.push_back(id);
    }
  }
  return ids;
}

std::vector<RegionId> Trial::take_group(RegionId first, std::vector<RegionId>& ids) const {
  std::vector<RegionId> group = {first};
  std::erase(ids, first);
  for (std::size_t i = 0; i < group.size(); ++i) {
    for (const auto& [other, slack] : atlas_.graph[group[i]].ties) {
      if (!slack.is_blind && std::erase(ids, other) > 0) group.push_back(other);
    }
  }
  return group;
}

Layer Trial::group_round(const Guess& guess) const {
  std::vector<RegionId> ids = touched(guess.old_from_fresh);
  const DeformationGraph& graph = atlas_.graph;
  std::erase_if(ids, [&](RegionId id) { return graph[id].piece != graph[guess.region].piece; });
  RegionId first = guess.region;
  if (!ids.empty() && std::ranges::count(ids, first) == 0) {  // The rig has left that one behind.
    const Vector3 rig = guess.old_from_fresh * lookout_.position();
    first = std::ranges::min(ids, {}, [&](RegionId id) { return (graph[id].centre - rig).norm(); });
  }
  return {atlas_.surfels, take_group(first, ids)};
}

std::vector<RegionId> Trial::overlapping() const {
  std::vector<RegionId> ids = touched({});
  std::erase_if(ids, [&](RegionId id) { return atlas_.graph[id].piece != lookout_.piece(); });
  std::vector<RegionId> firsts;
  while (!ids.empty()) firsts.push_back(take_group(ids.front(), ids).front());
  return firsts;
}

bool Trial::clashes_with(RegionId old) {
  Layer group = group_round({{}, old});
  return clashes_with(group);
}

bool Trial::clashes_with(Layer& old) {
  const int level = lookout_.level() + 1;
  return compare(fresh_.at(level), old.at(level), {}).is_clash();
}

Agreement Trial::compare_finely(Layer& old, const Pose& old_from_fresh) {
  const auto at = [&](int level) {
    return compare(fresh_.at(level), old.at(level), old_from_fresh,
                   {lookout_.position(), lookout_.radius_m()});
  };
  Agreement finest = at(lookout_.level());
  if (finest.is_convincing() || finest.is_clash()) return finest;
  Agreement next = at(lookout_.level() + 1);
  return finest.shared < kStarvedRatio * next.shared ? next : finest;
}

Verdict Trial::judge(const Guess& guess, int level) {
  Verdict verdict{Verdict::Kind::kUnproven, guess, {}};
  if (atlas_.surfels.is_active(guess.region)) return verdict;
  Layer old = group_round(guess);
  Pose& pose = verdict.found.old_from_fresh;
  const int finest = lookout_.level();
  double error_m = SparseMap::voxel_size_m(level);
  for (; level >= finest; --level) {
    const std::vector<Facet> sample =
        balanced_sample(fresh_.at(level).facets(), level == finest ? kFineSample : kCoarseSample);
    const std::optional<Pose> aligned = align(sample, old.at(level), pose, error_m);
    if (!aligned) return verdict;
    pose = *aligned;
    error_m = SparseMap::voxel_size_m(level) / 4;
    if (level != finest + 1) continue;
    // Most guesses show here that they are not worth the finest level, which costs far more.
    const Agreement rough = compare(fresh_.at(level), old.at(level), pose);
    const bool is_wrong = rough.is_clash() && rough.refuted > kHopelessShare * rough.shared;
    if (is_wrong) verdict.kind = Verdict::Kind::kRefuted;
    if (is_wrong || rough.shared < kMinRoughShared) return verdict;
  }
  verdict.agreement = compare_finely(old, pose);
  if (verdict.agreement.is_convincing()) {
    verdict.found.region = verdict.agreement.pairs.front().second;
    verdict.kind = is_plausible(verdict, old) ? Verdict::Kind::kProven : Verdict::Kind::kRefuted;
  } else if (verdict.agreement.is_refuted()) {
    verdict.kind = Verdict::Kind::kRefuted;
  }
  return verdict;
}

bool Trial::is_plausible(const Verdict& verdict, Layer& old) {
  using enum Plausibility::Benefit;
  const auto holds = [&](Plausibility::Benefit benefit) {
    return std::ranges::all_of(verdict.agreement.pairs, [&](const auto& pair) {
      return plausibility().allows(verdict.found.old_from_fresh, pair.second, benefit);
    });
  };
  return holds(kNone) || (holds(kFull) && clashes_with(old));
}

}  // namespace lissom::loops
