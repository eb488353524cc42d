#include "recording/bags/bag_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "common/quantile.hpp"
#include "recording/bags/best_cloud.hpp"
#include "recording/bags/camera_plan.hpp"
#include "recording/bags/gnss_plan.hpp"
#include "recording/bags/known_extrinsics.hpp"
#include "recording/bags/look_ahead.hpp"
#include "recording/bags/topic_choice.hpp"
#include "recording/messages/lidar_messages.hpp"

namespace lissom {
namespace {

/// Three years. Simulators count from zero, as do sensors that were just switched on.
constexpr std::int64_t kEarliestDateNs = 100'000'000 * kSecondNs;
/// A line scanner is useless until its motor starts, and cheap to watch.
constexpr std::int64_t kMotorWatchNs = 60 * kSecondNs;
constexpr std::int64_t kLinkWatchNs = 5 * kSecondNs;

std::string rate_of(const Topic& topic, const FirstMessages& seen) {
  const double period_s = seen.period_s();
  return period_s > 0 ? fmt::format("{}, {:.0f} Hz", topic.name, 1 / period_s) : topic.name;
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
  if (!conversion || plan.lidar == nullptr) return conversion;
  const std::int64_t shift_ns = imu_clock_shift_ns(lidar, imu, plan.timing);
  conversion->clock_shift_ns = shift_ns;
  const double apart_s =
      seconds_of(median(imu.stamps_ns) + shift_ns) - seconds_of(median(lidar.stamps_ns));
  const double length_s = std::max(imu.period_s() * static_cast<double>(imu.topic->messages),
                                   lidar.period_s() * static_cast<double>(plan.lidar->messages));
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
    std::ranges::move(look_at_imus(bag, *topic), std::back_inserter(imus));
  }
  if (imus.size() < 2) return imus.empty() ? ImuLookAhead{} : std::move(imus.front());
  // The LiDAR's own IMU shares its clock and is surely rigid with it.
  ImuLookAhead best = *std::ranges::max_element(imus, {}, [&](const ImuLookAhead& imu) {
    Warnings untold;
    return std::tuple(
        conversion_of(imu, lidar, plan, untold).has_value(),
        !imu.topic->is_driven || (plan.lidar != nullptr && plan.lidar->is_driven),
        plan.lidar == nullptr ? 0 : shared_namespace(imu.topic->name, plan.lidar->name),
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
  plan.imu_conversion = *conversion;
  if (imu.goes_by_arrival) plan.by_arrival.insert(plan.imu->name);
  if (plan.overview.is_live) plan.imu_conversion.later_probe.emplace();
  plan.overview.rig.has_imu = true;
  plan.overview.rig.sweep_doubt_s = plan.timing.sweep_doubt_s();
  plan.overview.findings.push_back(
      {"IMU", fmt::format("{}, in {}", rate_of(*plan.imu, imu), conversion->explanation)});
}

void plan_timing(BagPlan& plan, const LidarLookAhead& lidar, TimingHints hints) {
  // Whoever placed the points has deskewed them, or else lost the order that would time them.
  if (!plan.placement.empty() && !lidar.timing.found_times()) hints.deskewed = true;
  plan.timing = lidar.timing.conclude(hints);
  plan.overview.findings.push_back({"LiDAR", rate_of(*plan.lidar, lidar)});
  if (plan.overview.sweeps_are_lines && plan.timing.method == SweepTiming::Method::kField) {
    plan.timing.explanation = fmt::format("from the time between rays; a line takes {:.0f} ms",
                                          plan.timing.duration_s * 1e3);
  }
  plan.overview.findings.push_back({"point times", plan.timing.explanation});
  if (lidar.goes_by_arrival) plan.by_arrival.insert(plan.lidar->name);
}

void plan_frames(BagPlan& plan, const LidarLookAhead& lidar, const std::string& imu_frame,
                 Warnings& warnings) {
  const std::string& base = plan.frame;
  if (!plan.placement.empty()) {
    plan.frame = plan.placement.front().child;
    plan.overview.findings.push_back(
        {"world frame",
         fmt::format("the clouds come in {}, and /tf takes them back to {}", lidar.frame, base)});
  } else if (plan.mount = plan.frames.mount_of(lidar.frame, imu_frame); !plan.mount.empty()) {
    plan.frame = plan.mount.back().parent;
    plan.overview.findings.push_back(
        {"turning mount",
         fmt::format("{} turns on {}, in which the returns are given", lidar.frame, base)});
  } else {
    plan.frame = lidar.frame;
    if (is_line_scan(*plan.lidar) && plan.frames.mount_of(lidar.frame, "").empty()) {
      warnings.note(fmt::format(
          "{} is a line scanner, and /tf shows no mount that turns it. If a motor does, record its "
          "angle on /tf, as robot_state_publisher gives it from JointState",
          plan.lidar->name));
    }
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

SensorProbe probe_for_cameras(const BagPlan& plan, const LidarLookAhead& lidar,
                              const ImuLookAhead& imu, const Settings& settings) {
  SensorProbe probe;
  probe.frames = {plan.frames, plan.frame, plan.imu != nullptr ? imu.frame : "",
                  settings.lidar.pose_in_imu};
  if (plan.lidar != nullptr && lidar.arrives_steadily()) {
    probe.lidar_delay_ns = lidar_latency_ns(lidar, plan.timing);
  }
  if (plan.imu != nullptr) probe.imu_delay_ns = imu.least_delay_ns();
  return probe;
}

void plan_lidar_topic(BagPlan& plan, Container& bag, const Settings& settings, Warnings& warnings) {
  const Contents& contents = bag.contents();
  const LidarChoice choice = choose_lidar(contents.topics, settings.lidar.topic);
  plan.lidar = best_cloud(bag, choice.candidates);
  if (plan.lidar != nullptr) {
    warnings.note(fmt::format(
        "Of {} topics with clouds, {} is used; choose another with --set lidar.topic=NAME",
        choice.candidates.size(), plan.lidar->name));
    return;
  }
  plan.lidar = choice.topic;
  plan.overview.obstacle = choice.obstacle;
  if (plan.lidar == nullptr && !contents.damage.empty()) {
    plan.overview.obstacle += fmt::format(" Part of it cannot be read: {}.", contents.damage);
  }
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
  plan_lidar_topic(plan, bag, settings, warnings);

  LidarLookAhead lidar;
  if (plan.lidar != nullptr) {
    lidar = look_at_lidar(bag, *plan.lidar);
    plan.overview.sweeps_are_lines = is_line_scan(*plan.lidar);
    if (lidar.stamps_ns.empty()) {
      plan.overview.obstacle = fmt::format(
          "has no readable message on {}: {}. Check the file, and the driver that published them.",
          plan.lidar->name, lidar.damage.empty() ? "the file is damaged" : lidar.damage);
      plan.lidar = nullptr;
    }
  }
  plan.frames = look_at_frames(bag, plan.overview.sweeps_are_lines ? kMotorWatchNs : kLinkWatchNs);
  const ImuLookAhead imu = choose_imu(bag, lidar, plan, settings, warnings);
  if (plan.lidar != nullptr) {
    plan.placement = plan.frames.rig_in(lidar.frame, imu.frame);
    plan_timing(plan, lidar, timing_hints(contents, lidar, imu, settings));
  }
  if (imu.topic != nullptr) plan_imu(plan, lidar, imu, warnings);
  if (plan.lidar != nullptr)
    plan_frames(plan, lidar, plan.imu != nullptr ? imu.frame : "", warnings);
  plan.overview.frames = plan.frames.rigid_with(plan.frame);
  plan_gnss(plan, bag, settings.gnss, warnings);
  if (wants_colour(settings)) {
    plan_cameras(plan, bag, input, probe_for_cameras(plan, lidar, imu, settings), settings,
                 warnings);
  }
  return plan;
}

}  // namespace lissom
