#include "loops/loop_closing.hpp"

#include <tbb/global_control.h>

#include <algorithm>
#include <future>
#include <numeric>
#include <utility>

#include "common/stopwatch.hpp"
#include "loops/graph_solver.hpp"
#include "loops/loop_finder.hpp"
#include "loops/pieces.hpp"

namespace lissom {
namespace {

/// Passes that agree this well are merged as they are.
constexpr double kAgreedInVoxels = 0.02;
/// A large graph is solved beside tracking. Its solution is taken after a number of sightings that
/// grows with it, and not when it happens to be ready, so the result does not depend on timing.
constexpr std::size_t kNodesPerSighting = 40;
constexpr std::size_t kNodesAtOnce = 120;

}  // namespace

struct TimedSolution {
  loops::Solution solution;
  double seconds = 0;
};

/// A closure whose graph is being solved. Meanwhile no region wakes or retires.
struct PendingClosure {
  loops::Proposal proposal;
  LoopClosure closure;
  std::size_t due = 0;  ///< The number of a sighting.
  double travelled_m = 0;
  std::future<TimedSolution> solved;
};

class LoopClosing::Implementation {
 public:
  Implementation(SparseMap& map, Loops chosen)
      : atlas(map), lookout(atlas, map, chosen != Loops::kOff), mode(chosen) {}

  void follow(const Sighting& sighting);
  void end_piece(bool is_last = false);
  /// Stamps the atlas's changes, and books the time since `watch` began.
  void book(const Stopwatch& watch);

  loops::Atlas atlas;
  loops::Lookout lookout;
  Loops mode;
  loops::LoopFinder finder{atlas, lookout};
  std::vector<LoopClosure> closures;
  std::vector<Changes> changes;
  std::size_t sightings = 0;
  std::size_t booked_closures = 0;
  double busy_s = 0;

 private:
  void begin(loops::Proposal proposal);
  void conclude();

  bool is_behind_ = false;  ///< The rig went far while the last closure was solved.
  std::optional<PendingClosure> pending_;
  bool has_begun_ = false;  ///< A closure, since the last booking.
};

void LoopClosing::Implementation::follow(const Sighting& sighting) {
  if (lookout.ends_long_blackout(sighting)) end_piece();
  const bool is_stride = lookout.follow(sighting);
  if (mode == Loops::kOff || sighting.observations.empty()) return;
  if (!pending_) {
    std::optional<loops::Proposal> proposal;
    if (std::exchange(is_behind_, false)) {
      proposal = finder.look_back();
    } else {
      lookout.turn_over();
      if (mode == Loops::kClosed) {
        proposal = finder.look(is_stride);
      } else if (is_stride) {
        proposal = finder.look_for_evident();
      }
    }
    if (proposal) begin(std::move(*proposal));
  }
  if (pending_ && pending_->due <= sightings) conclude();
}

void LoopClosing::Implementation::end_piece(bool is_last) {
  if (mode == Loops::kClosed && !pending_ && !atlas.active().empty()) {
    if (auto proposal = finder.look_last(is_last)) begin(std::move(*proposal));
  }
  if (pending_) conclude();
  finder.forget();
  is_behind_ = false;
}

void LoopClosing::Implementation::begin(loops::Proposal proposal) {
  const loops::Guess& found = proposal.verdict.found;
  const loops::Agreement& agreement = proposal.verdict.agreement;
  const Vector3& position = lookout.position();
  const LoopClosure closure{.stamp_ns = std::llround(1e9 * lookout.now_s()),
                            .source = proposal.source,
                            .correction_m = (found.old_from_fresh * position - position).norm()};
  loops::Demand demand{atlas.active(), {}, found.old_from_fresh.inverse(), lookout.up()};
  const double agreed_m = kAgreedInVoxels * SparseMap::voxel_size_m(lookout.level());
  if (const int piece = atlas.graph[found.region].piece; piece != lookout.piece()) {
    for (RegionId id = 0; id < atlas.graph.end(); ++id) {
      if (atlas.graph[id].piece == piece) demand.pulled.push_back(id);
    }
    demand.max_nodes = 0;
  } else if (mode == Loops::kTrusted ||
             std::max(agreement.misalignment_m, closure.correction_m / 2) < agreed_m) {
    demand.max_nodes = 0;
  } else {
    for (const auto& [fresh, old] : agreement.pairs) demand.pulled.push_back(old);
    if (proposal.is_evident) demand.max_nodes = kNodesAtOnce;
  }

  const std::size_t size = std::min(demand.max_nodes, atlas.graph.live_nodes());
  const std::size_t wait = size <= kNodesAtOnce ? 0 : size / kNodesPerSighting;
  const bool is_beside = wait > 0 && tbb::global_control::active_value(
                                         tbb::global_control::max_allowed_parallelism) > 1;
  auto solve = [graph = atlas.graph, demand = std::move(demand)] {
    const Stopwatch watch;
    return TimedSolution{loops::solve_graph(graph, demand), watch.seconds()};
  };
  pending_ = {std::move(proposal), closure, sightings + wait, lookout.travelled_m(),
              std::async(is_beside ? std::launch::async : std::launch::deferred, std::move(solve))};
  has_begun_ = true;
}

void LoopClosing::Implementation::conclude() {
  PendingClosure pending = std::move(*pending_);
  pending_.reset();
  auto [solution, seconds] = pending.solved.get();
  finder.conclude(solution.strain <= 1);
  if (solution.strain > 1) return;
  if (solution.nodes > 0) atlas.bend(std::move(solution.motions));
  const loops::Verdict& verdict = pending.proposal.verdict;
  atlas.graph.join_pieces(lookout.piece(), atlas.graph[verdict.found.region].piece);
  lookout.rejoin(verdict.agreement.pairs);
  pending.closure.nodes = solution.nodes;
  pending.closure.solve_s = seconds;
  closures.push_back(pending.closure);
  is_behind_ = lookout.travelled_m() > pending.travelled_m + lookout.radius_m();
}

void LoopClosing::Implementation::book(const Stopwatch& watch) {
  for (RegionChanges& one : atlas.take_changes()) changes.push_back({sightings, std::move(one)});
  const double seconds = watch.seconds();
  busy_s += seconds;
  if (std::exchange(has_begun_, false) && pending_) pending_->closure.pause_s = seconds;
  for (; booked_closures < closures.size(); ++booked_closures) {
    closures[booked_closures].pause_s = std::max(closures[booked_closures].pause_s, seconds);
  }
}

LoopClosing::LoopClosing(SparseMap& map, Loops mode)
    : implementation_(std::make_unique<Implementation>(map, mode)) {}

LoopClosing::~LoopClosing() = default;

void LoopClosing::adopt(loops::SavedAtlas saved, bool is_read_only) {
  implementation_->atlas.adopt(std::move(saved), is_read_only);
  implementation_->lookout.note_saved_regions();
}

void LoopClosing::expect(std::vector<loops::Bearing> bearings) {
  implementation_->finder.expect(std::move(bearings));
}

void LoopClosing::follow(const Sighting& sighting) {
  const Stopwatch watch;
  implementation_->follow(sighting);
  implementation_->book(watch);
  ++implementation_->sightings;
}

void LoopClosing::break_off() {
  const Stopwatch watch;
  implementation_->end_piece();
  implementation_->lookout.break_off();
  implementation_->book(watch);
}

void LoopClosing::finish(const std::function<void(loops::Atlas&)>& join) {
  Implementation& self = *implementation_;
  const Stopwatch watch;
  self.end_piece(true);
  if (self.atlas.is_saved(0)) {
    self.atlas.retire_all();
    if (join) join(self.atlas);
  }
  if (self.atlas.is_read_only()) {
    self.atlas.bend(loops::undo_saved_bends(self.atlas));
  } else if (const std::vector<int> all = loops::list_pieces(self.atlas);
             all.size() > 1 && self.mode != Loops::kTrusted) {
    self.atlas.bend(loops::lay_out_pieces(
        self.atlas, self.atlas.active().empty() ? all.front() : self.lookout.piece()));
  }
  self.booked_closures = self.closures.size();  // Tracking has ended, so it did not wait for these.
  self.book(watch);
}

std::vector<LoopClosing::Changes> LoopClosing::take_changes() {
  return std::exchange(implementation_->changes, {});
}

Vector3 LoopClosing::up() const {
  const Implementation& self = *implementation_;
  if (self.atlas.graph.end() == 0) return Vector3::Zero();
  const int first = self.atlas.graph[0].piece;
  return first == self.lookout.piece() ? self.lookout.up() : loops::up_in(self.atlas, first);
}

Pose LoopClosing::saved_from_map() const {
  const loops::Atlas& atlas = implementation_->atlas;
  const auto& marks = atlas.waymarks.marks();
  for (auto mark = marks.rbegin(); mark != marks.rend(); ++mark) {
    const RegionId id = atlas.graph.resolve(mark->region);
    if (atlas.is_saved(id)) return atlas.graph[id].moved.inverse();
    for (const loops::Tie& tie : atlas.graph[id].ties) {
      if (atlas.is_saved(tie.other)) return atlas.graph[tie.other].moved.inverse();
    }
  }
  return {};
}

std::size_t LoopClosing::pieces() const {
  const loops::Atlas& atlas = implementation_->atlas;
  return std::ranges::count_if(loops::list_pieces(atlas), [&](int piece) {
    return !atlas.is_read_only() || !atlas.is_saved_piece(piece);
  });
}

bool LoopClosing::is_joined(double time_s) const {
  const loops::Atlas& atlas = implementation_->atlas;
  if (atlas.waymarks.marks().empty()) return false;
  const int piece = atlas.graph[atlas.waymarks.at(time_s).region].piece;
  return piece == atlas.graph[0].piece || atlas.is_saved_piece(piece);
}

std::vector<std::pair<double, double>> LoopClosing::clashes() const {
  std::vector<std::pair<double, double>> times_s;
  for (const loops::Clash& clash : implementation_->finder.clashes()) {
    times_s.emplace_back(clash.from_s, clash.to_s);
  }
  return times_s;
}

const std::vector<LoopClosure>& LoopClosing::closures() const {
  return implementation_->closures;
}

std::size_t LoopClosing::nodes() const {
  return implementation_->atlas.graph.live_nodes();
}

const loops::Atlas& LoopClosing::atlas() const {
  return implementation_->atlas;
}

loops::Atlas& LoopClosing::atlas() {
  return implementation_->atlas;
}

int LoopClosing::keypoint_level() const {
  if (const loops::Atlas& all = atlas(); all.is_saved(0) && all.waymarks.marks().empty()) {
    std::vector<RegionId> ids(all.graph.end());
    std::iota(ids.begin(), ids.end(), 0);
    return loops::Layer(all.surfels, std::move(ids)).finest_level() + 1;
  }
  return loops::PlaceSearch::level_for(implementation_->lookout);
}

double LoopClosing::busy_s() const {
  return implementation_->busy_s;
}

}  // namespace lissom
