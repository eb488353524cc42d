#include "run/relocalise.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "mapper/second_start.hpp"
#include "run/feed.hpp"

namespace lissom {
namespace {

/// The first search is made when the recording has so many submaps, some 400 m of corridor, and
/// then at each doubling. So all searches together cost about twice the last.
constexpr std::size_t kFirstSearchSubmaps = 150;

/// Passes the progress on, searches now and then, and stops the feed once the place is sure.
class SearchingWatcher final : public RunWatcher {
 public:
  SearchingWatcher(RunWatcher& user, Mapper& probe, Mapper& mapper)
      : user_(user), probe_(probe), mapper_(mapper) {}

  void on_progress(double share, double recorded_s) override {
    user_.on_progress(share, recorded_s);
    if (is_sure() || probe_.status().submaps < next_search_submaps_) return;
    next_search_submaps_ *= 2;
    found = mapper_.relocalise(probe_);
  }
  bool wants_to_stop() override { return is_sure() || user_.wants_to_stop(); }
  void on_warning(const std::string& /*text*/) override {}

  [[nodiscard]] bool is_sure() const { return found == Relocalised::kSurely; }

  Relocalised found = Relocalised::kNowhere;

 private:
  RunWatcher& user_;
  Mapper& probe_;
  Mapper& mapper_;
  std::size_t next_search_submaps_ = kFirstSearchSubmaps;
};

}  // namespace

bool relocalise_recording(const RunRequest& request, Settings settings, Mapper& mapper,
                          RunWatcher& watcher) {
  if (!settings.localise.initial_pose.empty()) return true;
  settings.map.enabled = false;
  settings.control = {};
  settings.crs = {};
  Recording recording(request.sources.inputs, settings);
  Mapper probe(settings, recording.rig());
  SearchingWatcher searching(watcher, probe, mapper);
  watcher.on_stage("Finding the place");
  const FeedOutcome fed = feed(recording, probe, searching);
  if (watcher.wants_to_stop()) return false;
  if (!searching.is_sure()) probe.finish();
  SecondStart::hand_over(probe, mapper);
  if (searching.is_sure()) return true;
  const Relocalised found = mapper.relocalise(probe);
  const bool is_ambiguous = found == Relocalised::kInSeveralPlaces;
  // The run itself tells why a recording gives no pose.
  if ((found != Relocalised::kNowhere && !is_ambiguous) || probe.trajectory_view().empty())
    return true;
  // A rig that has hardly moved has no map to match, but its view may be unique.
  constexpr double kStandingM = 2;
  const std::vector<BodyState> poses = probe.trajectory();
  const auto is_at_start = [&](const BodyState& state) {
    return (state.world_from_body.translation - poses.front().world_from_body.translation).norm() <
           kStandingM;
  };
  if (request.prior->use == PriorMap::Use::kLocalise && std::ranges::all_of(poses, is_at_start))
    return true;
  if (fed.read_failure) throw Error(*fed.read_failure);
  throw Error(fmt::format(
      "{}: {} {}, so nothing was saved. {}", request.sources.inputs.front().string(),
      is_ambiguous ? "this recording fits several places in"
                   : "the place of this recording is not in",
      request.prior->path.string(),
      is_ambiguous ? "Record a longer way, that takes in something unique."
                   : "They must share a room or a stretch of street that has not changed much."));
}

}  // namespace lissom
