#include "recording/bags/bag_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "common/quantile.hpp"
#include "recording/bags/camera_plan.hpp"
#include "recording/bags/gnss_plan.hpp"
#include "recording/bags/known_extrinsics.hpp"
#include "recording/bags/lidar_choice.hpp"
#include "recording/bags/look_ahead.hpp"
#include "recording/bags/topic_choice.hpp"
#include "recording/io/words.hpp"
#include "recording/messages/lidar_messages.hpp"

namespace lissom {
namespace {

/// Three years. Simulators count from zero, as do sensors that were just switched on.
constexpr std::int64_t kEarliestDateNs = 100'000'000 * kSecondNs;
/// A line scanner is useless until its motor starts, and cheap to watch.
constexpr std::int64_t kMotorWatchNs = 60 * kSecondNs;
constexpr std::int64_t kLinkWatchNs = 5 * kSecondNs;

std::string rate_of(const std::string& name, const FirstMessages& seen) {
  const double period_s = seen.period_s();
  return period_s > 0 ? fmt::format("{}, {:.0f} Hz", name, 1 / period_s) : name;
}

TimingHints timing_hints(const Contents& contents, const LidarLookAhead& lidar,
                         const ImuLookAhead& imu, const Settings& settings) {
  TimingHints hints;
  hints.deskewed = settings.lidar.deskewed;
  hints.period_s = lidar.period_s();
  hints.stamped_on_arrival = lidar.goes_by_arrival;
  const bool has_clock = std::ranges::count(contents.topics, "/clock", &Topic::name) > 0;
  hints.simulated = lidar.stamps_ns.back() < kEarliestDateNs &&
                    (has_clock || contents.last_arrival_ns < kEarliestDateNs);
  // A simulator's messages take no time to make, and its recorder may share its clock.
  if (hints.simulated) return hints;
  // IMU samples that arrive before their stamps show by how much the recorder's clock is behind.
  const double imu_delay_s = imu.samples.empty() ? 0 : seconds_of(imu.least_delay_ns());
  const bool behind = imu_delay_s < 0 && imu_delay_s > -kMaxDeliveryS;
  hints.delay_s = seconds_of(lidar.least_delay_ns()) - (behind ? imu_delay_s : 0);
  return hints;
}

/// From the end of a sweep to its arrival.
std::int64_t lidar_latency_ns(const LidarLookAhead& lidar, const SweepTiming& timing) {
  return bounded_stamp(lidar.least_delay_ns() - nanoseconds_of(timing.end_after_stamp_s));
}

/// What to add to the IMU's stamps: 0 if the clocks agree, or if the arrivals cannot tell.
std::int64_t imu_clock_shift_ns(const LidarLookAhead& lidar, const ImuLookAhead& imu,
                                const SweepTiming& timing) {
  if (!imu.arrives_steadily()) return 0;
  const std::int64_t shift_ns =
      bounded_stamp(imu.least_delay_ns() - lidar_latency_ns(lidar, timing));
  return std::abs(seconds_of(shift_ns)) > kMaxDeliveryS + timing.duration_s ? shift_ns : 0;
}

/// Nothing, and a warning, if the readings are of no use or their times cannot be related to the
/// sweeps'.
std::optional<ImuConversion> conversion_of(const ImuLookAhead& imu, const LidarLookAhead& lidar,
                                           const BagPlan& plan, Warnings& warnings) {
  std::optional<ImuConversion> conversion = find_imu_units(imu.samples, warnings);
  if (!conversion || plan.lidar.topic == nullptr) return conversion;
  const std::int64_t shift_ns = imu_clock_shift_ns(lidar, imu, plan.lidar.timing);
  conversion->clock_shift_ns = shift_ns;
  const double apart_s =
      seconds_of(median(imu.stamps_ns) + shift_ns) - seconds_of(median(lidar.stamps_ns));
  const double length_s =
      std::max(imu.period_s() * static_cast<double>(imu.topic->messages),
               lidar.period_s() * static_cast<double>(plan.lidar.topic->messages));
  if (std::abs(apart_s) > 2 * length_s + 1) {
    warnings.add(Fault::kImuUnused, fmt::format("The IMU is not used: its stamps are {:.0f} s from "
                                                "the LiDAR's, and the arrival times do "
                                                "not relate the two clocks",
                                                apart_s));
    return std::nullopt;
  }
  if (shift_ns != 0) {
    conversion->guesses.emplace_back(Fault::kClockMended,
                                     fmt::format("The IMU is on another clock than the LiDAR; "
                                                 "going by the arrival times, its stamps were "
                                                 "moved by {:+.3f} s. Samples",
                                                 seconds_of(shift_ns)));
  }
  return conversion;
}

/// Its topic is null if there is none.
ImuLookAhead choose_imu(Container& bag, const LidarLookAhead& lidar, const BagPlan& plan,
                        const Settings& settings, Warnings& warnings) {
  std::vector<ImuLookAhead> imus;
  if (!settings.imu.enabled) return {};
  for (const Topic* topic : imu_topics(bag.contents().topics, settings.imu.topic)) {
    std::ranges::move(look_at_imus(bag, *topic, lidar.shared.units()), std::back_inserter(imus));
  }
  if (imus.size() < 2) return imus.empty() ? ImuLookAhead{} : std::move(imus.front());
  // The LiDAR's own IMU shares its clock and is surely rigid with it.
  ImuLookAhead best = *std::ranges::max_element(imus, {}, [&](const ImuLookAhead& imu) {
    Warnings untold;
    return std::tuple(
        conversion_of(imu, lidar, plan, untold).has_value(),
        !imu.topic->is_driven || (plan.lidar.topic != nullptr && plan.lidar.topic->is_driven),
        plan.lidar.topic == nullptr ? 0 : shared_namespace(imu.topic->name, plan.lidar.topic->name),
        !imu.topic->is_driven, plan.frames.fixed_pose(imu.frame, lidar.frame).has_value(),
        imu.topic->messages, -imu.period_s());
  });
  warnings.note(fmt::format(
      "Of {} IMUs, that on {}{} is used; choose another topic with --set imu.topic=NAME",
      imus.size(), best.topic->name,
      best.other_frames.empty() ? "" : " with the frame " + best.frame));
  return best;
}

void plan_imu(BagPlan& plan, const LidarLookAhead& lidar, const ImuLookAhead& imu,
              Warnings& warnings) {
  const auto conversion = conversion_of(imu, lidar, plan, warnings);
  if (!conversion) return;
  plan.imu = imu.topic;
  plan.other_imu_frames = imu.other_frames;
  plan.imu_turns = imu.turns;
  plan.imu_conversion = *conversion;
  if (imu.goes_by_arrival) plan.by_arrival.insert(plan.imu->name);
  if (plan.overview.is_live) plan.imu_conversion.later_probe.emplace();
  plan.overview.rig.has_imu = true;
  plan.overview.rig.sweep_doubt_s = plan.lidar.timing.sweep_doubt_s();
  plan.overview.findings.push_back(
      {"IMU", fmt::format("{}, in {}", rate_of(plan.imu->name, imu), conversion->explanation)});
}

/// Its timing, and the moving links that its sweeps must be taken through.
PlannedLidar plan_lidar(const LidarLookAhead& lidar, TimingHints hints,
                        const std::string& imu_frame, BagPlan& plan) {
  PlannedLidar planned{lidar.topic, lidar.shared, lidar.unit};
  planned.placement = plan.frames.rig_in(lidar.frame, imu_frame);
  // Whoever placed the points has deskewed them, or else lost the order that would time them.
  if (!planned.placement.empty() && !lidar.timing.found_times()) hints.deskewed = true;
  SweepTiming& timing = planned.timing = lidar.timing.conclude(hints);
  if (is_line_scan(*lidar.topic) && timing.method == SweepTiming::Method::kField) {
    timing.explanation =
        fmt::format("from the time between rays; a line takes {:.0f} ms", timing.duration_s * 1e3);
  }
  const std::string name = lidar.shared.name_of(*lidar.topic, lidar.unit);
  plan.overview.findings.push_back({"LiDAR", rate_of(name, lidar)});
  plan.overview.findings.push_back({"point times", timing.explanation});
  plan.overview.rig.lidars.push_back({name});
  if (lidar.goes_by_arrival) plan.by_arrival.insert(lidar.topic->name);
  return planned;
}

void plan_frame(PlannedLidar& planned, const LidarLookAhead& lidar, const std::string& imu_frame,
                BagPlan& plan) {
  planned.frame = lidar.frame;
  if (!planned.placement.empty()) {
    planned.frame = planned.placement.front().child;
    plan.overview.findings.push_back(
        {"world frame", fmt::format("the clouds come in {}, and /tf takes them back to {}",
                                    lidar.frame, planned.frame)});
  } else if (planned.mount = plan.frames.mount_of(lidar.frame, imu_frame); !planned.mount.empty()) {
    planned.frame = planned.mount.back().parent;
    plan.overview.findings.push_back(
        {"turning mount", fmt::format("{} turns on {}, in which the returns are given", lidar.frame,
                                      planned.frame)});
  }
}

void plan_frames(BagPlan& plan, const LidarLookAhead& lidar, const std::string& imu_frame,
                 Warnings& warnings) {
  plan_frame(plan.lidar, lidar, imu_frame, plan);
  const std::string& base = plan.lidar.frame;
  if (is_line_scan(*lidar.topic) && plan.lidar.placement.empty() &&
      plan.frames.mount_of(lidar.frame, "").empty()) {
    warnings.note(fmt::format(
        "{} is a line scanner, and /tf shows no mount that turns it. If a motor does, record its "
        "angle on /tf, as robot_state_publisher gives it from JointState",
        lidar.topic->name));
  }
  if (imu_frame.empty()) return;
  // Drivers that give both sensors one frame do not mean that they coincide.
  if (const auto pose = plan.frames.fixed_pose(imu_frame, base); pose && imu_frame != lidar.frame) {
    plan.overview.rig.imu_from_lidar = pose;
    plan.overview.extrinsics_origin = fmt::format("tf ({} in {})", base, imu_frame);
  } else if (const auto known = known_extrinsics(base, imu_frame, lidar.sees_behind)) {
    plan.overview.rig.imu_from_lidar = known->imu_from_lidar;
    plan.overview.rig.is_mounting_guessed = true;
    plan.overview.extrinsics_origin = fmt::format("the maker's figures ({})", known->sensor);
  }
}

void plan_other_lidar(BagPlan& plan, const LidarLookAhead& first, const LidarLookAhead& other,
                      const TimingHints& hints, const std::string& imu_frame, Warnings& warnings) {
  PlannedLidar planned = plan_lidar(other, hints, imu_frame, plan);
  plan_frame(planned, other, imu_frame, plan);
  const std::int64_t shift_ns = bounded_stamp(lidar_latency_ns(other, planned.timing) -
                                              lidar_latency_ns(first, plan.lidar.timing));
  constexpr double kSameStartS = 5;
  const bool is_apart = std::abs(seconds_of(shift_ns)) > kMaxDeliveryS;
  if (is_apart && other.arrives_steadily()) {
    planned.clock_shift_ns = shift_ns;
  } else if (is_apart && std::abs(seconds_of(median(other.stamps_ns)) -
                                  seconds_of(median(first.stamps_ns))) > kSameStartS) {
    warnings.add(Fault::kLidarUnused,
                 fmt::format("The LiDAR {} is not used: the arrival times do not relate its clock "
                             "to the first one's",
                             plan.overview.rig.lidars.back().name));
    plan.overview.rig.lidars.pop_back();
    return;
  }
  // Units that share a frame may have been placed in it by their driver, which the view will show.
  plan.overview.rig.lidars.back().first_from_lidar =
      plan.frames.fixed_pose(plan.lidar.frame, planned.frame);
  plan.other_lidars.push_back(std::move(planned));
}

void plan_base(BagPlan& plan) {
  if (plan.wheels) plan.overview.findings.push_back({"wheels", plan.wheels->name()});
  const std::string wheels = plan.wheels ? plan.wheels->base() : "";
  for (const std::string& base :
       {wheels, std::string("base_link"), std::string("base_footprint")}) {
    std::optional<Pose>& pose = plan.overview.rig.lidar_from_base;
    if (!pose && !base.empty()) pose = plan.frames.fixed_pose(plan.lidar.frame, base);
  }
}

SensorProbe probe_for_cameras(const BagPlan& plan, const LidarLookAhead& lidar,
                              const ImuLookAhead& imu, const Settings& settings) {
  SensorProbe probe;
  probe.frames = {plan.frames, plan.lidar.frame, plan.imu != nullptr ? imu.frame : "",
                  settings.lidar.pose_in_imu};
  if (plan.lidar.topic != nullptr && lidar.arrives_steadily()) {
    probe.lidar_delay_ns = lidar_latency_ns(lidar, plan.lidar.timing);
  }
  if (plan.imu != nullptr) probe.imu_delay_ns = imu.least_delay_ns();
  return probe;
}

/// None, and an obstacle in the overview, if there is none that can be read.
std::vector<LidarLookAhead> look_at_rig(BagPlan& plan, Container& bag, const Settings& settings,
                                        Warnings& warnings) {
  const Contents& contents = bag.contents();
  const std::vector<const Topic*> topics = lidar_topics(contents.topics, settings.lidar.topic);
  const bool has_only_lines =
      std::ranges::all_of(topics, [](const Topic* topic) { return is_line_scan(*topic); });
  plan.frames = look_at_frames(bag, has_only_lines ? kMotorWatchNs : kLinkWatchNs);
  std::string& obstacle = plan.overview.obstacle;
  if (topics.empty()) {
    obstacle = why_no_lidar(contents.topics);
    if (!contents.damage.empty())
      obstacle += fmt::format(" Part of it cannot be read: {}.", contents.damage);
    return {};
  }
  std::vector<LidarLookAhead> lidars =
      choose_lidars(bag, topics, settings.lidar.topic, plan.frames);
  if (const LidarLookAhead& first = lidars.front(); first.stamps_ns.empty()) {
    obstacle = fmt::format(
        "has no readable message on {}: {}. Check the file, and the driver that published them.",
        first.topic->name, first.damage.empty() ? "the file is damaged" : first.damage);
    return {};
  }
  lidars.resize(std::min(lidars.size(), kMaxLidars));
  std::vector<std::string> used;
  for (const LidarLookAhead& one : lidars) {
    if (std::ranges::count(used, one.topic->name) == 0) used.push_back(one.topic->name);
  }
  if (used.size() < topics.size()) {
    warnings.note(fmt::format(
        "Of {} topics with scans, {} {} used; choose others with --set lidar.topic=NAME",
        topics.size(), joined(used), used.size() == 1 ? "is" : "are"));
  }
  plan.overview.sweeps_are_lines = is_line_scan(*lidars.front().topic);
  return lidars;
}

Overview overview_of(const Contents& contents) {
  Overview overview;
  overview.format = contents.format;
  overview.is_live = contents.is_live;
  for (const Topic& topic : contents.topics) {
    overview.topics.push_back({topic.name, topic.type, topic.messages});
  }
  overview.images = count_images(contents.topics);
  overview.seconds = seconds_of(contents.last_arrival_ns - contents.first_arrival_ns);
  return overview;
}

}  // namespace

BagPlan plan_bag(Container& bag, const std::filesystem::path& input, const Settings& settings,
                 Warnings& warnings) {
  const Contents& contents = bag.contents();
  BagPlan plan;
  plan.overview = overview_of(contents);
  const std::vector<LidarLookAhead> lidars = look_at_rig(plan, bag, settings, warnings);
  const LidarLookAhead none;
  const LidarLookAhead& lidar = lidars.empty() ? none : lidars.front();
  plan.lidar.topic = lidar.topic;
  const ImuLookAhead imu = choose_imu(bag, lidar, plan, settings, warnings);
  const auto hints_of = [&](const LidarLookAhead& one) {
    return timing_hints(contents, one, imu, settings);
  };
  if (!lidars.empty()) plan.lidar = plan_lidar(lidar, hints_of(lidar), imu.frame, plan);
  if (imu.topic != nullptr) plan_imu(plan, lidar, imu, warnings);
  if (!lidars.empty()) {
    const std::string imu_frame = plan.imu != nullptr ? imu.frame : "";
    plan_frames(plan, lidar, imu_frame, warnings);
    for (const LidarLookAhead& other : std::span(lidars).subspan(1))
      plan_other_lidar(plan, lidar, other, hints_of(other), imu_frame, warnings);
    plan.wheels = choose_wheels(bag, settings.wheels, plan.frames, lidar, plan.lidar.frame,
                                lidar_latency_ns(lidar, plan.lidar.timing), warnings);
    plan_base(plan);
  }
  plan.overview.frames = plan.frames.rigid_with(plan.lidar.frame);
  plan_gnss(plan, bag, settings.gnss, warnings);
  if (wants_colour(settings)) {
    plan_cameras(plan, bag, input, probe_for_cameras(plan, lidar, imu, settings), settings,
                 warnings);
  }
  return plan;
}

}  // namespace lissom
