#include "recording/drivers/driver_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "recording/bags/topic_choice.hpp"
#include "recording/drivers/driven_bag.hpp"
#include "recording/drivers/packet_drivers.hpp"
#include "recording/drivers/split_imu.hpp"

namespace lissom {
namespace {

bool names_any(const std::string& setting, const std::vector<const Topic*>& topics) {
  return std::ranges::count(topics, make_topic(setting, "", {}).name, &Topic::name) > 0;
}

void describe_drivers(const DrivenTopic* lidar, const DrivenTopic* imu, Overview& overview,
                      Warnings& warnings) {
  for (const DrivenTopic* driven : {lidar, imu}) {
    if (driven == nullptr) continue;
    std::ranges::copy(driven->findings, std::back_inserter(overview.findings));
    warnings.add(driven->warnings);
  }
  if (lidar == nullptr) return;
  if (overview.format.starts_with("pcap") || overview.format.starts_with("LVX")) {
    overview.format.insert(0, lidar->maker + " ");
  }
  if (imu != nullptr && imu->imu_from_lidar && imu->maker == lidar->maker) {
    overview.rig.imu_from_lidar = imu->imu_from_lidar;
    overview.rig.is_mounting_guessed = false;
    overview.extrinsics_origin = "the sensor's metadata";
  }
}

}  // namespace

std::pair<std::shared_ptr<Container>, BagPlan> plan_with_drivers(
    const std::shared_ptr<Container>& recorded, const std::vector<Path>& files, const Path& input,
    const Settings& settings, Warnings& warnings) {
  Settings chosen = settings;
  if (!settings.lidar.calibration.empty()) {
    chosen.lidar.calibration =
        file_of_setting("lidar.calibration", settings.lidar.calibration, input);
  }
  PacketDrivers drivers = find_packet_drivers(*recorded, files, chosen.lidar);
  if (settings.imu.enabled) {
    std::ranges::move(find_split_imus(*recorded), std::back_inserter(drivers.topics));
  }
  // Either half of a split IMU names it.
  for (const DrivenTopic& driven : drivers.topics) {
    if (driven.second_source == make_topic(settings.imu.topic, "", {}).name) {
      chosen.imu.topic = driven.name;
    }
  }
  const auto bag = std::make_shared<DrivenBag>(recorded, std::move(drivers.topics));
  if (!drivers.obstacle.empty() &&
      names_any(settings.lidar.topic, packet_topics(bag->contents().topics))) {
    throw Error(fmt::format("{} {}", input.string(), drivers.obstacle));
  }
  BagPlan plan = plan_bag(*bag, input, chosen, warnings);

  plan.overview.topics.clear();
  for (const Topic& topic : recorded->contents().topics) {
    plan.overview.topics.push_back({topic.name, topic.type, topic.messages});
  }
  const DrivenTopic* lidar = bag->driver_of(plan.lidar.topic);
  describe_drivers(lidar, bag->driver_of(plan.imu), plan.overview, warnings);
  for (const PlannedLidar& other : plan.other_lidars) {
    if (const DrivenTopic* driven = bag->driver_of(other.topic)) warnings.add(driven->warnings);
  }
  if (plan.lidar.topic == nullptr && !drivers.obstacle.empty())
    plan.overview.obstacle = drivers.obstacle;
  if (plan.lidar.topic != nullptr && lidar == nullptr && !settings.lidar.calibration.empty()) {
    warnings.note(fmt::format("lidar.calibration is for raw packets, and {} holds points",
                              plan.lidar.topic->name));
  }
  return {bag, std::move(plan)};
}

}  // namespace lissom
