#include "adjustment/association.hpp"

#include <tbb/parallel_for.h>

namespace lissom::adjustment {
namespace {

/// A plane takes up three observations, so fewer than twice that say little.
constexpr std::uint32_t kMinMembers = 6;
constexpr int kIntervalsAtOnce = 32;
/// A choice holds a plane's index, and its level in the low bits.
constexpr std::uint32_t kLevelBits = 3;

/// Voxels cut a surface that runs along their faces into two sheets, each of which confirms the
/// present poses. In a level world that can befall a whole floor, so the grid stands askew.
Matrix3 world_from_grid() {
  return Eigen::AngleAxisd(-0.4, Vector3(3, 4, 5).normalized()).toRotationMatrix();
}

/// Places the intervals a few at a time, and passes each one's observations on in order, in the
/// grid's axes if `for_grid`.
void each_interval(const BatchProblem& problem, bool for_grid, const Heartbeat& heartbeat,
                   const std::function<void(int, std::span<const Observation>)>& visit) {
  std::array<std::vector<Observation>, kIntervalsAtOnce> placed;
  for (int first = 0; first < problem.size(); first += kIntervalsAtOnce) {
    const int count = std::min(kIntervalsAtOnce, problem.size() - first);
    tbb::parallel_for(0, count, [&](int i) {
      problem.observe(first + i, placed[i]);
      if (!for_grid) return;
      const Matrix3 turn = world_from_grid().transpose();
      const Eigen::Matrix3f narrow = turn.cast<float>();
      for (Observation& one : placed[i]) one = {turn * one.position, narrow * one.beam, one.weight};
    });
    for (int i = 0; i < count; ++i) {
      if (!placed[i].empty()) visit(first + i, placed[i]);
    }
    heartbeat();
  }
}

/// The planes of the whole map, and who chose them.
class PlaneVotes {
 public:
  explicit PlaneVotes(const SparseMap& map) {
    for (int level = 0; level < SparseMap::kLevels; ++level) grids_[level].build(map, level, {});
  }

  void choose(int interval, LevelRange levels, std::span<const Observation> observations,
              std::vector<std::uint32_t>& choices) {
    tbb::parallel_for(levels.finest, levels.coarsest + 1, [&](int level) {
      grids_[level].find(observations, found_[level]);
      tallies_[level].resize(grids_[level].planes().size());
    });
    choices.assign(observations.size(), Association::kUnmatched);
    for (std::size_t i = 0; i < observations.size(); ++i) {
      PlaneChoice choice;
      for (int level = levels.finest; level <= levels.coarsest; ++level) {
        if (choice.offer(grids_[level].planes()[found_[level][i]], observations[i].beam)) {
          choices[i] = found_[level][i] << kLevelBits | level;
        }
      }
      if (choices[i] == Association::kUnmatched) continue;
      Tally& tally = tally_of(choices[i]);
      tally.spans_intervals |= tally.votes++ > 0 && tally.last_interval != interval;
      tally.last_interval = interval;
    }
  }

  /// Keeps, with room for its members, each plane that several intervals saw. Then turns
  /// each choice into the index of its plane, and returns how many members there are. The planes
  /// are turned `back` into the world.
  std::size_t close(const Matrix3& back, Association& matched) {
    std::size_t members = 0;
    for (int level = 0; level < SparseMap::kLevels; ++level) {
      for (std::size_t i = 0; i < tallies_[level].size(); ++i) {
        Tally& tally = tallies_[level][i];
        if (!tally.spans_intervals || tally.votes < kMinMembers) continue;
        const VoxelPlane& plane = grids_[level].planes()[i];
        tally.plane = static_cast<std::uint32_t>(matched.planes.size());
        matched.planes.push_back({back * plane.centre, back * plane.normal,
                                  back.cast<float>() * plane.column_axis, plane.variance_m2,
                                  members, 0});
        members += tally.votes;
      }
    }
    for (std::vector<std::uint32_t>& choices : matched.member_indices) {
      for (std::uint32_t& choice : choices) {
        if (choice != Association::kUnmatched) choice = tally_of(choice).plane;
      }
    }
    return members;
  }

 private:
  struct Tally {
    std::uint32_t votes = 0;
    std::uint32_t plane = Association::kUnmatched;
    int last_interval = 0;
    bool spans_intervals = false;
  };
  Tally& tally_of(std::uint32_t choice) {
    return tallies_[choice % (1U << kLevelBits)][choice >> kLevelBits];
  }

  std::array<VoxelPlaneGrid, SparseMap::kLevels> grids_;
  std::array<std::vector<std::uint32_t>, SparseMap::kLevels> found_;
  std::array<std::vector<Tally>, SparseMap::kLevels> tallies_;
};

/// Leaves each centroid's plane in `member_indices`, and returns how many have one.
std::size_t choose_planes(const BatchProblem& problem, const Heartbeat& heartbeat,
                          Association& matched) {
  SparseMap map;
  each_interval(problem, true, heartbeat,
                [&](int interval, std::span<const Observation> observations) {
                  map.fuse(observations, problem.knots[interval].time_s,
                           problem.intervals[interval].levels.finest);
                });
  PlaneVotes votes(map);
  matched.member_indices.resize(problem.size());
  each_interval(problem, true, heartbeat,
                [&](int interval, std::span<const Observation> observations) {
                  votes.choose(interval, problem.intervals[interval].levels, observations,
                               matched.member_indices[interval]);
                });
  return votes.close(world_from_grid(), matched);
}

}  // namespace

Association associate(const BatchProblem& problem, const Heartbeat& heartbeat) {
  Association matched;
  matched.members.resize(choose_planes(problem, heartbeat, matched));
  each_interval(problem, false, heartbeat,
                [&](int interval, std::span<const Observation> observations) {
                  for (std::size_t i = 0; i < observations.size(); ++i) {
                    std::uint32_t& index = matched.member_indices[interval][i];
                    if (index == Association::kUnmatched) continue;
                    SharedPlane& plane = matched.planes[index];
                    const auto& [position, beam, weight] = observations[i];
                    const std::size_t place = plane.first + plane.count++;
                    matched.members[place] = {(position - plane.centre).cast<float>(),
                                              beam,
                                              problem.intervals[interval].centroids[i].fraction,
                                              weight,
                                              interval,
                                              index};
                    index = static_cast<std::uint32_t>(place);
                  }
                });
  return matched;
}

}  // namespace lissom::adjustment
