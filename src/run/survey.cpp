#include "run/survey.hpp"

#include <fmt/core.h>

#include "common/error.hpp"
#include "joining/joining.hpp"
#include "mapper/map_state.hpp"
#include "run/feed.hpp"

namespace lissom {
namespace {

/// The first search is made when the recording has so many regions, and then at each doubling.
constexpr std::size_t kFirstSearchRegions = 150;
/// A copy of a place is seldom the same for so long.
constexpr std::size_t kSureSites = 24;

/// Passes the progress on, and stops the feed once the place is sure.
class Surveyor final : public RunWatcher {
 public:
  Surveyor(RunWatcher& user, MapState& walked, MapState& saved)
      : user_(user), walked_(walked), saved_(saved) {}

  void on_progress(double share, double recorded_s) override {
    user_.on_progress(share, recorded_s);
    if (is_sure() || walked_.loops().nodes() < next_search_regions_) return;
    next_search_regions_ *= 2;
    search();
  }
  bool wants_to_stop() override { return is_sure() || user_.wants_to_stop(); }
  void on_warning(const std::string& /*text*/) override {}

  void search() { found = joining::find_way(walked_.loops().atlas(), saved_.loops().atlas()); }
  [[nodiscard]] bool is_sure() const { return found.shared_sites >= kSureSites; }

  joining::Whereabouts found;

 private:
  RunWatcher& user_;
  MapState& walked_;
  MapState& saved_;
  std::size_t next_search_regions_ = kFirstSearchRegions;
};

}  // namespace

std::optional<std::vector<loops::Bearing>> survey(const RunRequest& request, Settings settings,
                                                  RunWatcher& watcher) {
  settings.map.enabled = false;
  const PriorMap prior{request.prior->path, PriorMap::Use::kLocalise};
  MapState saved(settings, Loops::kClosed, {&prior, 1});
  Recording recording(request.sources.inputs, settings);
  Mapper mapper(settings, recording.rig());
  Surveyor surveyor(watcher, state_of(mapper), saved);
  watcher.on_stage("Finding the place");
  const FeedOutcome fed = feed(recording, mapper, surveyor);
  if (watcher.wants_to_stop()) return {};
  if (!surveyor.is_sure()) {
    mapper.finish();
    surveyor.search();
  }
  // The run itself tells why a recording gives no pose.
  if (!surveyor.found.bearings.empty() || mapper.trajectory().empty())
    return surveyor.found.bearings;
  if (fed.read_failure) throw Error(*fed.read_failure);
  throw Error(fmt::format(
      "{}: {} {}, so nothing was saved. {}", request.sources.inputs.front().string(),
      surveyor.found.is_ambiguous ? "this recording fits several places in"
                                  : "the place of this recording is not in",
      prior.path.string(),
      surveyor.found.is_ambiguous
          ? "Record a longer way, that takes in something unique."
          : "They must share a room or a stretch of street that has not changed much."));
}

}  // namespace lissom
