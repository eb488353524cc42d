#include "live/live.hpp"

#include <fmt/core.h>
#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include <algorithm>

#include "archive/saved_map.hpp"
#include "common/cores.hpp"
#include "common/error.hpp"
#include "live/live_mapping.hpp"
#include "live/sensor_probe.hpp"
#include "mapper/survey_handover.hpp"
#include "recording/bags/bag_source.hpp"
#include "recording/stream/selection.hpp"
#include "run/job.hpp"

namespace lissom {
namespace {

using namespace live;

/// Tracking keeps one to itself, so the dense map needs another, even on a single core.
constexpr int kFewestLiveThreads = 2;

/// Everything that can be refused is, before anyone starts to walk.
struct Preparation : Job {
  Preparation(const RunRequest& request, bool is_viewed, LiveWatcher& watcher)
      : Job(request.sources, request.output, request.force, request.prior),
        checkpoints(request.output, settings.live.checkpoint_s, is_viewed, request.force) {
    if (request.prior) SavedMap(request.prior->path).verify();
    if (!request.prior && !settings.localise.initial_pose.empty())
      throw UsageError("An initial pose is one in a saved map. Name that with --localise.");
    const SurveyLog checked(settings);
    if (!is_viewed) return;
    if (request.prior && request.prior->use == PriorMap::Use::kLocalise) {
      watcher.on_map_to_view(request.prior->path, false);
    } else if (settings.map.enabled) {
      watcher.on_map_to_view(checkpoint_in(request.output), true);
    } else {
      throw UsageError("--view has nothing to show with --no-map. Leave one of them out.");
    }
  }

  Checkpoints checkpoints;
};

void tell_plan(const BagPlan& plan, const RobotFrames& frames, const Settings& settings,
               LiveWatcher& watcher) {
  for (const auto& [subject, text] : plan.overview.findings) {
    watcher.on_news(fmt::format("{}: {}", subject, text));
  }
  if (plan.imu == nullptr) watcher.on_news("IMU: none");
  if (!frames.odom().empty() && frames.has_room_for_map() && settings.live.publish_tf) {
    watcher.on_news(fmt::format("The robot gives {0} to {1} on /tf, so only {2} to {0} is added",
                                frames.odom(), frames.top().frame, settings.live.map_frame));
  }
  watcher.on_news(fmt::format("Publishing the pose of {} on {}. Press Ctrl-C to stop and save.",
                              frames.body().frame, settings.live.odometry_topic));
}

RunOutcome save_result(Preparation& prepared, const Mapper& mapper, Report report,
                       LiveWatcher& watcher) {
  report.mapper = mapper.summary();
  report.stage_times = report.mapper.stage_times;
  const std::size_t poses = mapper.trajectory_view().size();
  if (poses == 0) {
    for (const std::string& text : report.mapper.warnings) watcher.on_warning(text);
    throw Error(
        "no pose was found, so nothing was saved. Let it run for longer, and check "
        "lidar.min_range_m and lidar.max_range_m.");
  }
  prepared.folder.save(mapper, report, prepared.wall);
  prepared.checkpoints.remove();
  return {report, poses, false, {}};
}

RunOutcome map_live(const RunRequest& request, bool is_viewed, LiveWatcher& watcher) {
  Preparation prepared(request, is_viewed, watcher);
  const Settings& settings = prepared.settings;
  Notices notices([&](const std::string& text) { watcher.on_warning(text); });
  Node node;
  Broadcaster broadcaster(node, settings.live);
  Listener listener(node, notices);
  const auto bag = std::make_shared<LiveBag>(listener, notices);
  const std::string name = fmt::format("ROS domain {}", node.domain_id());
  watcher.on_news(fmt::format("Listening in {}", name));
  if (const std::string obstacle = node.discovery().obstacle(); !obstacle.empty())
    notices.show_only(obstacle + '.');

  const BagPlan plan =
      probe_sensors(listener, *bag, settings, notices, [&] { return !watcher.wants_to_stop(); });
  RobotFrames frames(plan.frames, plan.lidar.frame, settings.live, notices.warnings());
  for (const std::string& note : notices.warnings().notes()) watcher.on_news(note);
  tell_plan(plan, frames, settings, watcher);
  Rig rig = plan.overview.rig;
  if (!rig.lidar_from_base && !plan.wheels) rig.lidar_from_base = frames.body().lidar_from_body;
  Mapper mapper = request.prior ? Mapper(settings, rig, *request.prior) : Mapper(settings, rig);
  SurveyHandover::refuse_if_hopeless(mapper, plan.overview.rig);
  LiveMapping mapping(mapper, frames, request.prior,
                      {broadcaster, prepared.checkpoints, notices, watcher});
  const std::unique_ptr<Source> source = open_bag(bag, plan, settings);
  Selection selection(*source, settings);
  bag->overhear(
      [hints = make_topic(settings.live.initial_pose_topic, "", {}).name](const Topic& topic) {
        return (is_transforms(topic) && !topic.name.ends_with("_static")) ||
               (topic.name == hints && topic.type == "geometry_msgs/PoseWithCovarianceStamped");
      },
      [&](const Message& message) { mapping.hear(message); });
  bag->follow([&] {
    mapping.use_pause();
    return !watcher.wants_to_stop();
  });
  while (std::optional<Reading> reading = selection.next(notices.warnings())) {
    for (const Fix& fix : selection.take_fixes()) mapper.add_fix(fix);
    for (const WheelOdometry& odometry : selection.take_wheels()) mapper.add_wheels(odometry);
    mapping.add(std::move(*reading), source->clock_steps_ns());
  }

  listener.want({});
  watcher.on_news("Saving what is mapped");
  mapper.finish();
  Report report;
  report.input_name = name;
  report.from_s = settings.input.from_s;
  report.input = selection.totals();
  report.frames = source->overview().frames;
  report.input.images = bag->images();
  mapper.add_findings(selection.findings(notices.warnings()), notices.warnings().notes());
  mapper.add_findings(notices.told());
  return save_result(prepared, mapper, report, watcher);
}

}  // namespace

RunOutcome run_live(const RunRequest& request, bool is_viewed, LiveWatcher& watcher) {
  const int threads = std::max(kFewestLiveThreads, request.threads.value_or(usable_cores()));
  const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, threads);
  return tbb::task_arena(threads).execute([&] { return map_live(request, is_viewed, watcher); });
}

}  // namespace lissom
