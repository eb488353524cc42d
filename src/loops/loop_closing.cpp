#include "loops/loop_closing.hpp"

#include <tbb/global_control.h>

#include <algorithm>
#include <future>
#include <numeric>
#include <utility>

#include "common/stopwatch.hpp"
#include "loops/closure_gains.hpp"
#include "loops/footprint.hpp"
#include "loops/graph_solver.hpp"
#include "loops/localiser.hpp"
#include "loops/loop_factors.hpp"
#include "loops/registration.hpp"
#include "loops/segments.hpp"

namespace lissom {
namespace {

/// The graph is solved concurrently with tracking. Its solution is applied after one update for
/// each so many nodes, and not when it happens to be ready, so the result does not depend on
/// timing.
constexpr std::size_t kNodesPerUpdate = 40;
/// A local closure is spread over no more nodes.
constexpr std::size_t kLocalNodes = 120;

/// Adds the old submaps beside the matched ones that the rig has in view too. They are about to be
/// reactivated under its own surfels, so the bend of the old map must begin beyond them.
void add_overlapped(const loops::Atlas& atlas, const loops::ActiveSubmaps& active,
                    const loops::LoopHypothesis& closure, std::vector<SubmapId>& matched) {
  const loops::DeformationGraph& graph = atlas.graph;
  const loops::SubmapFootprint footprint(atlas, active.recent(), closure.old_from_recent);
  const auto leads_to_active = [&](const loops::Edge& edge) {
    return atlas.surfels.is_active(edge.other);
  };
  for (const SubmapId id :
       loops::neighbourhood(graph, closure.submap, loops::kOwnPassInRadii * active.radius_m())) {
    if (!atlas.surfels.is_active(id) && footprint.overlaps(atlas, id) &&
        std::ranges::none_of(graph[id].edges, leads_to_active)) {
      matched.push_back(id);
    }
  }
}

}  // namespace

struct TimedSolution {
  loops::Solution solution;
  std::vector<CovarianceGain> gains;  ///< None between two segments.
  double seconds = 0;
};

/// A closure whose graph is being solved. Meanwhile no submap is reactivated or deactivated.
struct PendingClosure {
  loops::Proposal proposal;
  LoopClosure closure;
  std::size_t due = 0;  ///< The number of an update.
  double travelled_m = 0;
  std::future<TimedSolution> solved;
};

class LoopClosing::Implementation {
 public:
  Implementation(SparseMap& map, LoopMode chosen)
      : atlas(map), active(atlas, map, chosen != LoopMode::kOff), mode(chosen) {}

  void process(const MapUpdate& update);
  void end_segment();
  [[nodiscard]] bool is_idle() const { return !pending_ && !is_behind_; }
  /// Adds the time since `watch` began to the total, and to the pauses of closures.
  void record_time(const Stopwatch& watch);

  loops::Atlas atlas;
  loops::ActiveSubmaps active;
  LoopMode mode;
  loops::LoopDetector detector{atlas, active};
  std::optional<loops::Localiser> localiser;
  bool watches_fit = false;
  std::vector<LoopClosure> closures;
  std::vector<TimedGain> gains;
  std::size_t updates = 0;
  std::size_t timed_closures = 0;
  double busy_s = 0;

 private:
  [[nodiscard]] LoopClosure describe(const loops::Proposal& proposal) const;
  /// Also adds what the closure shows of the drift to the graph.
  loops::GraphProblem pose_problem(const loops::Verification& verification, double correction_m);
  /// While the rig is not in one segment with the saved map.
  std::optional<loops::Proposal> search_saved_map();
  void begin_closure(loops::Proposal proposal);
  void finish_closure();

  bool is_behind_ = false;  ///< The rig went far while the last closure was solved.
  std::optional<PendingClosure> pending_;
  bool has_begun_ = false;  ///< A closure, since the time was last recorded.
};

void LoopClosing::Implementation::process(const MapUpdate& update) {
  if (active.ends_long_dropout(update)) end_segment();
  const bool is_new_anchor = active.process(update);
  if (mode == LoopMode::kOff || update.observations.empty()) return;
  if (!pending_) {
    std::optional<loops::Proposal> proposal;
    if (std::exchange(is_behind_, false)) {
      proposal = detector.detect_in_all_active();
    } else {
      active.update_activation();
      if (mode == LoopMode::kClosed) {
        proposal = search_saved_map();
        if (!proposal) proposal = detector.detect(is_new_anchor);
      } else if (is_new_anchor) {
        proposal = detector.detect_local();
      }
    }
    if (proposal) begin_closure(std::move(*proposal));
  }
  if (pending_ && pending_->due <= updates) finish_closure();
}

std::optional<loops::Proposal> LoopClosing::Implementation::search_saved_map() {
  if (!localiser || atlas.active().empty() || atlas.is_saved_segment(active.segment())) return {};
  if (watches_fit) localiser->prepare();
  // One view is little evidence, so it must not decide what is fused into a map for good.
  return localiser->search(atlas.is_read_only() && !detector.has_hints());
}

void LoopClosing::Implementation::end_segment() {
  if (mode == LoopMode::kClosed && !pending_ && !atlas.active().empty()) {
    if (auto proposal = detector.detect_local()) begin_closure(std::move(*proposal));
  }
  if (pending_) finish_closure();
  detector.reset();
  if (localiser) localiser->reset();
  is_behind_ = false;
}

LoopClosure LoopClosing::Implementation::describe(const loops::Proposal& proposal) const {
  const loops::LoopHypothesis& refined = proposal.verification.refined;
  const Vector3 in_old = refined.old_from_recent * active.position();
  LoopClosure closure{.stamp_ns = atlas.stamp_at(active.now_s()),
                      .source = proposal.source,
                      .correction_m = (in_old - active.position()).norm()};
  if (const auto* before = atlas.visit_near(refined.submap, in_old)) {
    closure.revisited_ns = before->stamp_ns;
  }
  closure.finds_saved_map = !atlas.is_saved_segment(active.segment()) &&
                            atlas.is_saved_segment(atlas.graph[refined.submap].segment);
  return closure;
}

loops::GraphProblem LoopClosing::Implementation::pose_problem(
    const loops::Verification& verification, double correction_m) {
  const loops::LoopHypothesis& refined = verification.refined;
  loops::GraphProblem problem{
      atlas.active(), {}, refined.old_from_recent.inverse(), active.up(), 0};
  if (const int segment = atlas.graph[refined.submap].segment; segment != active.segment()) {
    for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
      if (atlas.graph[id].segment == segment) problem.corrected.push_back(id);
    }
    return problem;
  }
  if (mode == LoopMode::kTrusted) return problem;
  loops::learn_drift(atlas.graph, loops::LoopVerifier(atlas, active).drift_gate(), refined,
                     loops::PoseMargin::registered(active.level(), active.radius_m()));
  active.loosen_from_inactive();
  // Passes that agree as well as ICP can tell are fused without a deformation.
  const double negligible_m = loops::kNoiseFloorInCells * SparseMap::voxel_size_m(active.level());
  if (std::max(verification.consistency.misalignment_m, correction_m) < negligible_m) {
    return problem;
  }
  for (const auto& [recent, old] : verification.consistency.pairs) problem.corrected.push_back(old);
  if (!verification.is_local) add_overlapped(atlas, active, refined, problem.corrected);
  problem.max_nodes = verification.is_local ? kLocalNodes : SIZE_MAX;
  return problem;
}

void LoopClosing::Implementation::begin_closure(loops::Proposal proposal) {
  const LoopClosure closure = describe(proposal);
  loops::GraphProblem problem = pose_problem(proposal.verification, closure.correction_m);
  const std::size_t size = std::min(problem.max_nodes, atlas.graph.live_nodes());
  const std::size_t wait = size / kNodesPerUpdate;
  const bool is_concurrent = wait > 0 && tbb::global_control::active_value(
                                             tbb::global_control::max_allowed_parallelism) > 1;
  auto solve = [graph = atlas.graph, problem = std::move(problem),
                consistency = proposal.verification.consistency] {
    const Stopwatch watch;
    TimedSolution timed{loops::solve_graph(graph, problem), {}};
    // The newest submap stands for the rig.
    if (const auto [recent, old] = consistency.pairs.back();
        graph[recent].segment == graph[old].segment) {
      timed.gains =
          loops::closure_gains(graph, recent, old, consistency.pivot, consistency.covariance);
    }
    timed.seconds = watch.seconds();
    return timed;
  };
  pending_ = {
      std::move(proposal), closure, updates + wait, active.travelled_m(),
      std::async(is_concurrent ? std::launch::async : std::launch::deferred, std::move(solve))};
  has_begun_ = true;
}

void LoopClosing::Implementation::finish_closure() {
  PendingClosure pending = std::move(*pending_);
  pending_.reset();
  auto [solution, of_nodes, seconds] = pending.solved.get();
  detector.reset();
  if (localiser && pending.closure.finds_saved_map) localiser->reset();
  const loops::Verification& verification = pending.proposal.verification;
  for (const loops::GraphFactor& factor :
       loops::loop_factors(atlas.graph, verification, loops::GraphFactor::Kind::kLoop)) {
    atlas.graph.add(factor);
  }
  if (!of_nodes.empty()) gains = atlas.shrink(of_nodes);
  if (solution.nodes > 0) atlas.deform(std::move(solution.motions));
  atlas.graph.join_segments(active.segment(), atlas.graph[verification.refined.submap].segment);
  active.reactivate_after_closure(verification.consistency.pairs);
  pending.closure.nodes = solution.nodes;
  pending.closure.solve_s = seconds;
  closures.push_back(pending.closure);
  is_behind_ = active.travelled_m() > pending.travelled_m + active.radius_m();
}

void LoopClosing::Implementation::record_time(const Stopwatch& watch) {
  const double seconds = watch.seconds();
  busy_s += seconds;
  if (std::exchange(has_begun_, false) && pending_) pending_->closure.pause_s = seconds;
  for (; timed_closures < closures.size(); ++timed_closures) {
    closures[timed_closures].pause_s = std::max(closures[timed_closures].pause_s, seconds);
  }
}

LoopClosing::LoopClosing(SparseMap& map, LoopMode mode)
    : implementation_(std::make_unique<Implementation>(map, mode)) {}

LoopClosing::~LoopClosing() = default;

void LoopClosing::add_saved(loops::SavedAtlas saved, bool is_read_only, const Vector3& up) {
  implementation_->atlas.add_saved(std::move(saved), is_read_only);
  implementation_->active.register_saved_submaps();
  implementation_->localiser.emplace(implementation_->atlas, implementation_->active, up);
}

loops::Localiser* LoopClosing::localiser() const {
  return implementation_->localiser ? &*implementation_->localiser : nullptr;
}

void LoopClosing::watch_fit() {
  implementation_->watches_fit = atlas().is_read_only();
}

void LoopClosing::set_hints(std::vector<loops::RelocalisationHint> hints) {
  implementation_->detector.set_hints(std::move(hints));
}

std::vector<SubmapChanges> LoopClosing::process(const MapUpdate& update) {
  const Stopwatch watch;
  implementation_->process(update);
  if (implementation_->watches_fit && !update.observations.empty() && is_joined(HUGE_VAL))
    implementation_->localiser->watch(update, saved_from_map());
  implementation_->record_time(watch);
  ++implementation_->updates;
  return atlas().take_changes();
}

std::vector<SubmapChanges> LoopClosing::end_segment() {
  const Stopwatch watch;
  implementation_->end_segment();
  implementation_->active.end_segment();
  implementation_->record_time(watch);
  return atlas().take_changes();
}

void LoopClosing::end_recording() {
  const StageClock clock(implementation_->busy_s);
  implementation_->end_segment();
  if (atlas().is_saved(0)) atlas().deactivate_all();
}

void LoopClosing::add_closure(const LoopClosure& closure) {
  std::vector<LoopClosure>& all = implementation_->closures;
  all.insert(std::ranges::upper_bound(all, closure.stamp_ns, {}, &LoopClosure::stamp_ns), closure);
}

std::vector<TimedGain> LoopClosing::take_gains() {
  return std::exchange(implementation_->gains, {});
}

std::vector<SubmapChanges> LoopClosing::finish() {
  Implementation& self = *implementation_;
  const StageClock clock(self.busy_s);
  if (self.atlas.is_read_only()) {
    self.atlas.deform(loops::undo_saved_deformation(self.atlas));
  } else if (const std::vector<int> all = loops::list_segments(self.atlas);
             all.size() > 1 && self.mode != LoopMode::kTrusted) {
    self.atlas.deform(loops::lay_out_segments(
        self.atlas, self.atlas.active().empty() ? all.front() : self.active.segment()));
  }
  return self.atlas.take_changes();
}

Vector3 LoopClosing::up() const {
  const Implementation& self = *implementation_;
  if (self.atlas.graph.end() == 0) return Vector3::Zero();
  const int first = self.atlas.graph[0].segment;
  const bool is_tracked = first == self.active.segment() && !self.atlas.active().empty();
  return is_tracked ? self.active.up() : loops::up_in(self.atlas, first);
}

Pose LoopClosing::saved_from_map() const {
  const loops::Atlas& atlas = implementation_->atlas;
  const auto& anchors = atlas.anchors.anchors();
  for (auto anchor = anchors.rbegin(); anchor != anchors.rend(); ++anchor) {
    const SubmapId id = atlas.graph.resolve(anchor->submap);
    if (atlas.is_saved(id)) return atlas.graph[id].moved.inverse();
    for (const loops::Edge& edge : atlas.graph[id].edges) {
      if (atlas.is_saved(edge.other)) return atlas.graph[edge.other].moved.inverse();
    }
  }
  return {};
}

std::size_t LoopClosing::segments() const {
  const loops::Atlas& atlas = implementation_->atlas;
  return std::ranges::count_if(loops::list_segments(atlas), [&](int segment) {
    return !atlas.is_read_only() || !atlas.is_saved_segment(segment);
  });
}

bool LoopClosing::is_joined(double time_s) const {
  const loops::Atlas& atlas = implementation_->atlas;
  if (atlas.anchors.anchors().empty()) return false;
  const int segment = atlas.graph[atlas.anchors.at(time_s).submap].segment;
  return segment == atlas.graph[0].segment || atlas.is_saved_segment(segment);
}

const std::vector<LoopClosure>& LoopClosing::closures() const {
  return implementation_->closures;
}

LoopMode LoopClosing::mode() const {
  return implementation_->mode;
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
  if (const loops::Atlas& all = atlas(); all.is_saved(0) && all.anchors.anchors().empty()) {
    std::vector<SubmapId> ids(all.graph.end());
    std::iota(ids.begin(), ids.end(), 0);
    return loops::SubmapSet(all.surfels, std::move(ids)).finest_level() + 1;
  }
  return loops::PlaceSearch::level_for(implementation_->active);
}

bool LoopClosing::can_be_resumed() const {
  return implementation_->is_idle() && !atlas().active().empty() && !atlas().is_read_only();
}

void LoopClosing::transfer(Tape& tape) {
  Implementation& self = *implementation_;
  tape(self.atlas, self.active, self.detector, self.closures, self.timed_closures, self.updates);
}

double LoopClosing::busy_s() const {
  return implementation_->busy_s;
}

}  // namespace lissom
