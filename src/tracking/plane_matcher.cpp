#include "tracking/plane_matcher.hpp"

#include <tbb/parallel_for.h>

#include <numeric>

#include "estimation/plane_factor.hpp"

namespace lissom {

double total_weight(std::span<const std::uint32_t> members,
                    std::span<const Observation> observations) {
  double weight = 0;
  for (const std::uint32_t member : members) weight += observations[member].weight;
  return weight;
}

void group_by(std::span<const std::uint32_t> groups, std::size_t count,
              std::vector<std::uint32_t>& starts, std::vector<std::uint32_t>& members) {
  starts.assign(count + 1, 0);
  for (const std::uint32_t group : groups) ++starts[group];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  members.resize(groups.size());
  for (auto i = static_cast<std::uint32_t>(groups.size()); i-- > 0;) {
    members[--starts[groups[i]]] = i;
  }
}

std::span<VoxelPlaneGrid> PlaneMatcher::build_grids(const SparseMap& map, LevelRange levels,
                                                    std::span<const Observation> observations) {
  tbb::parallel_for(levels.finest, levels.coarsest + 1,
                    [&](int level) { grids_[level].build(map, level, observations); });
  return built_ = std::span(grids_).subspan(levels.finest, levels.coarsest + 1 - levels.finest);
}

std::span<const PlaneMatch> PlaneMatcher::match(const SparseMap& map, LevelRange levels,
                                                std::span<const Observation> observations) {
  const std::span<VoxelPlaneGrid> grids = build_grids(map, levels, observations);
  // Planes are numbered through all the grids; the number after the last means none.
  std::uint32_t none = 0;
  for (const VoxelPlaneGrid& grid : grids) none += grid.planes().size();

  chosen_.resize(observations.size());
  for (std::size_t i = 0; i < observations.size(); ++i) {
    PlaneChoice choice;
    std::uint32_t first = 0;
    chosen_[i] = none;
    for (const VoxelPlaneGrid& grid : grids) {
      const std::uint32_t index = grid.memberships()[i];
      if (choice.offer(grid.planes()[index], observations[i].beam)) chosen_[i] = first + index;
      first += grid.planes().size();
    }
  }
  group_by(chosen_, none + 1, starts_, members_);
  matches_.clear();
  const std::uint32_t* start = starts_.data();
  for (const VoxelPlaneGrid& grid : grids) {
    for (const VoxelPlane& plane : grid.planes()) {
      if (start[1] > start[0]) {
        const auto members = std::span(members_).subspan(start[0], start[1] - start[0]);
        matches_.push_back({plane, members, independence_of(total_weight(members, observations))});
      }
      ++start;
    }
  }
  return matches_;
}

}  // namespace lissom
