#include "mapper/maps.hpp"

#include <utility>

#include "archive/survey_tables.hpp"
#include "common/error.hpp"
#include "common/stopwatch.hpp"
#include "loops/atlas.hpp"
#include "loops/levelling.hpp"
#include "mapper/erasing.hpp"
#include "mapper/georeferencing.hpp"
#include "mapper/last_pass.hpp"

namespace lissom {
namespace {

/// Of the inactive sparse surfels, the keypoints and the log of poses, this much stays in memory.
constexpr std::int64_t kUnspilledBytes = 8 << 20;

}  // namespace

Maps::Maps(const Settings& settings, LoopMode mode, std::span<const PriorMap> priors,
           const std::filesystem::path& checkpoint)
    : overflow(std::make_shared<Overflow>(settings.map.scratch_folder, kUnspilledBytes,
                                          settings.map.max_memory_gib.has_value())),
      loops(sparse, mode),
      survey(settings),
      trajectory(overflow),
      may_level_(settings.map.level),
      error_budget_(mode != LoopMode::kOff) {
  loops.atlas().surfels.overflow = overflow;
  if (!priors.empty() && mode == LoopMode::kOff) {
    throw UsageError("The rig is found in a saved map as a loop is: leave loops.enabled on.");
  }
  if (!priors.empty() && priors.front().use == PriorMap::Use::kContinue && !settings.map.enabled) {
    throw UsageError(
        "Without a dense map, a saved map cannot be extended. To track in it, use --localise.");
  }
  if (checkpoint.empty()) {
    for (const PriorMap& prior : priors) loaded.load(prior, loops, edits);
  } else {
    loaded.resume(checkpoint, priors, loops, edits);
  }
  for (const LoadedMap& map : loaded.maps()) error_budget_.add_saved(map.error_sources);
  for (std::size_t i = 0; i < priors.size() && !loaded.is_localising(); ++i)
    survey.add_saved(archive::read_survey(priors[i].path), loaded.maps()[i].recordings);
  follow_edits();
  if (settings.map.enabled && !loaded.is_localising()) {
    dense.emplace(loaded.fit_resolution(settings.map), settings.calibration, loaded.beam_noise());
  }
}

bool Maps::can_be_resumed() const {
  return loops.can_be_resumed() && smoother.is_empty() && !trajectory.empty() &&
         (!dense || dense->has_started());
}

void Maps::transfer(Tape& tape) {
  tape(loops, loaded, trajectory, weak_stretches, inertial_check, placed_view, odometry_noise_,
       error_budget_);
}

void Maps::set_origin(std::int64_t stamp_ns) {
  origin_ns_ = loops.atlas().origin_ns = stamp_ns;
  if (!dense) return;
  dense->set_origin(stamp_ns);
  loaded.hand_tiles_to(*dense, stamp_ns);
}

void Maps::add_edits(std::vector<Edit> all) {
  const auto is_pin = [](const Edit& edit) { return edit.kind == Edit::Kind::kPin; };
  std::ranges::copy_if(all, std::back_inserter(survey.pins), is_pin);
  std::erase_if(all, is_pin);
  edits.add(std::move(all));
}

void Maps::follow_edits() {
  loops.atlas().apart = edits::apart_spans(edits.edits());
}

MapUpdate Maps::fuse_into_sparse(const MarginalisedInterval& interval) {
  const StageClock clock(sparse_fusion_s_);
  MapUpdate update = fuse_into(sparse, interval, observations_);
  update.noise = odometry_noise_.add(interval);
  error_budget_.add(interval, update);
  return update;
}

void Maps::apply_to_dense(std::vector<SubmapChanges> changes) {
  if (!dense) return;
  for (SubmapChanges& one : changes) dense->apply(std::move(one));
}

void Maps::conclude(LastPass last_pass) {
  if (std::exchange(is_concluded_, true)) return;
  if (!origin_ns_ && !loaded.maps().empty()) {
    erase_from_saved(*this);
    loaded.split_shared_tiles(loops.atlas());
    set_origin(loaded.maps().front().origin_ns);
  }
  loops.end_recording();
  const StageClock clock(last_pass_s_);
  // A pin's place is one in the saved map, or in the result that the recording gives without it.
  if (trajectory.empty()) set_pins(*this);
  apply_joins(*this);
  const bool may_close_loops = loops.mode() == LoopMode::kClosed && last_pass != LastPass::kNone;
  if (may_close_loops) {
    join_segments(*this);
    close_open_loops(*this, last_pass == LastPass::kAll ? 0 : loops.atlas().saved_end());
  }
  apply_distances(*this);
  level();
  if (!trajectory.empty()) set_pins(*this);
  tie(may_close_loops);
  check_against_itself();
}

void Maps::level() {
  if (may_level_ && loaded.maps().empty() && !trajectory.empty() && loops.up().isZero()) {
    level_up_ = loops::up_by_structure(loops.atlas(), loops.atlas().graph[0].segment);
  }
}

void Maps::tie(bool may_close_loops) {
  tied_ = tie_to_survey(*this);
  if (!tied_) return;
  // Passes that the survey has brought together may now be recognised.
  if (may_close_loops && (tied_->has_joined_pieces || tied_->drift_factor > 1)) {
    const std::size_t before = loops.closures().size();
    close_open_loops(*this, 0);
    if (loops.closures().size() > before) tied_ = tie_to_survey(*this);
  }
  level();
}

void Maps::finish(LastPass last_pass) {
  if (std::exchange(is_finished_, true)) return;
  conclude(last_pass);
  apply_to_dense(loops.finish());
  if (!dense) return;
  dense->finish();
  if (!trajectory.empty()) erase_from_finished(*this);
}

void Maps::check_against_itself() {
  final_error_ = expected_error();
  if (tied_ && tied_->absolute_m && loops.mode() != LoopMode::kOff)
    final_error_->drift_m =
        std::min(tied_->shape_sigma_m, std::max(1.0, tied_->drift_factor) * final_error_->drift_m);
  if (loops.mode() == LoopMode::kOff || loaded.is_localising()) return;
  const loops::Atlas& atlas = loops.atlas();
  for (const loops::TrajectoryAnchors* anchors : {&atlas.saved_anchors, &atlas.anchors}) {
    std::ranges::copy(loops::find_conflicts(atlas, *anchors), std::back_inserter(conflicts_));
  }
}

ExpectedError Maps::expected_error() const {
  if (final_error_) return *final_error_;
  ExpectedError error = error_budget_.expected(loops.atlas());
  error.sources.local_m = std::hypot(error.sources.local_m, inertial_check.expected_error_m());
  return error;
}

void Maps::replace_expected_error(double error_m) {
  ExpectedError error = expected_error();
  error.sources.local_m = std::min(error.sources.local_m, error_m);
  error.drift_m = std::sqrt(error_m * error_m - error.sources.local_m * error.sources.local_m);
  final_error_ = error;
}

}  // namespace lissom
