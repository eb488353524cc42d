#include "joining/joining.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "joining/stitching.hpp"
#include "loops/pieces.hpp"

namespace lissom::joining {
namespace {

void add_bearings(const loops::Atlas& walked, const Match& found, Whereabouts& whereabouts) {
  std::map<RegionId, const SiteFit*> fits;
  for (std::size_t i = 0; i < found.sites.size(); ++i) {
    if (!found.fits[i].is_proven()) continue;
    ++whereabouts.shared_sites;
    for (const RegionId id : found.sites[i].ids) fits.try_emplace(id, &found.fits[i]);
  }
  const std::vector<loops::Waymarks::Mark>& marks = walked.waymarks.marks();
  whereabouts.bearings.resize(marks.size());
  for (std::size_t i = 0; i < marks.size(); ++i) {
    whereabouts.bearings[i].time_s = marks[i].time_s;
    const auto fit = fits.find(walked.graph.resolve(marks[i].region));
    if (fit == fits.end()) continue;
    const auto& [old_from_fresh, region] = fit->second->verdict.found;
    whereabouts.bearings[i].guess = {old_from_fresh * marks[i].correction, region};
  }
}

}  // namespace

std::vector<RegionId> join_pieces(loops::Atlas& atlas,
                                  const std::function<bool(RegionId, RegionId)>& may_join) {
  // A piece that has grown is worth another try.
  std::set<std::pair<int, int>> tried;
  std::vector<RegionId> ambiguous;
  const auto join_two = [&] {
    const std::vector<int> pieces = loops::list_pieces(atlas);
    for (std::size_t j = 1; j < pieces.size(); ++j) {
      for (std::size_t i = 0; i < j; ++i) {
        if (!tried.emplace(pieces[i], pieces[j]).second) continue;
        const Piece earlier(atlas, pieces[i]);
        const Piece later(atlas, pieces[j]);
        if (!may_join(earlier.ids.front(), later.ids.front()) &&
            !may_join(earlier.ids.back(), later.ids.back()))
          continue;
        const Match found = match(later, earlier);
        if (found.outcome == Match::Outcome::kAmbiguous)
          ambiguous.insert(ambiguous.end(), {earlier.ids[0], later.ids[0]});
        if (found.outcome != Match::Outcome::kFound || !stitch(later, earlier, found)) continue;
        std::erase_if(tried, [&](const auto& pair) {
          return pair.first == pieces[i] || pair.second == pieces[i];
        });
        return true;
      }
    }
    return false;
  };
  while (join_two()) {
  }
  return ambiguous;
}

Whereabouts find_way(loops::Atlas& walked, loops::Atlas& saved) {
  Whereabouts whereabouts;
  for (const int own : loops::list_pieces(walked)) {
    for (const int other : loops::list_pieces(saved)) {
      const Match found = match({walked, own}, {saved, other});
      whereabouts.is_ambiguous =
          whereabouts.is_ambiguous || found.outcome == Match::Outcome::kAmbiguous;
      if (found.outcome != Match::Outcome::kFound) continue;
      add_bearings(walked, found, whereabouts);
      return whereabouts;
    }
  }
  return whereabouts;
}

}  // namespace lissom::joining
