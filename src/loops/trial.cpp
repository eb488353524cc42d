#include "loops/trial.hpp"

#include <algorithm>
#include <utility>

namespace lissom::loops {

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

Verdict Trial::judge(const Guess& guess, int level) {
  if (atlas_.surfels.is_active(guess.region)) return {Verdict::Kind::kUnproven, guess, {}};
  Layer old = group_round(guess);
  // The scanner of a saved map may have reached further, and left no small surfels.
  const int own = lookout_.level();
  const int finest = atlas_.is_saved(guess.region) ? old.finest_level(own) : own;
  Verdict verdict = fit_layers(fresh_, old, guess, level + finest - own, finest,
                               {lookout_.position(), lookout_.radius_m()});
  const bool is_found = atlas_.graph[guess.region].piece == lookout_.piece();
  if (atlas_.is_saved(guess.region) && (!is_found || verdict.kind == Verdict::Kind::kRefuted)) {
    weigh_clutter(fresh_, old, finest, verdict);
  }
  if (verdict.kind == Verdict::Kind::kProven &&
      (verdict.likeness.is_unlike() || !is_plausible(verdict, old))) {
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
