#include "recording/bags/frame_tree.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <tuple>
#include <utility>

#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMaxDepth = 64;  // Also ends the walk where frames form a ring.
constexpr double kStillRad = 1e-3;
constexpr double kStillM = 1e-3;

std::string plain_name(const std::string& frame) {
  return lower_case(frame.substr(frame.rfind('/') + 1));
}

bool is_lidar_frame(const std::string& frame) {
  constexpr std::array kWords{"lidar", "laser",  "velodyne", "livox",
                              "hesai", "pandar", "os_sensor"};
  const std::string name = plain_name(frame);
  return !contains(name, "imu") &&
         std::ranges::any_of(kWords, [&](const char* word) { return contains(name, word); });
}

}  // namespace

bool is_world_frame(const std::string& frame) {
  const std::string name = plain_name(frame);
  return contains(name, "odom") || contains(name, "world") || name.starts_with("map") ||
         name == "earth" || name == "camera_init" || name.ends_with("_initial");
}

void FrameTree::add(const StampedTransform& transform, bool is_static) {
  const FrameLink seen{transform.child, transform.parent, transform.parent_from_child, false,
                       is_static};
  FrameLink& link = links_.try_emplace(transform.child, seen).first->second;
  if (is_static) link = seen;
  if (link.parent != seen.parent) return;
  const Pose change = link.parent_from_child.inverse() * seen.parent_from_child;
  link.moves = link.moves || change.translation.norm() > kStillM ||
               change.rotation.angularDistance(Quaternion::Identity()) > kStillRad;
}

std::vector<FrameLink> FrameTree::links_above(const std::string& frame) const {
  std::vector<FrameLink> links;
  for (auto link = links_.find(frame); link != links_.end() && links.size() < kMaxDepth;
       link = links_.find(link->second.parent)) {
    if (link->second.moves && is_world_frame(link->second.parent)) break;
    links.push_back(link->second);
  }
  return links;
}

std::optional<Pose> FrameTree::fixed_pose(const std::string& to, const std::string& from) const {
  // Two frames are rigid with each other if fixed links lead both to the same top frame.
  const auto top_of = [&](const std::string& frame) {
    std::pair<std::string, Pose> top{frame, Pose{}};
    for (const FrameLink& link : links_above(frame)) {
      if (link.moves) break;
      top = {link.parent, link.parent_from_child * top.second};
    }
    return top;
  };
  const auto [first_top, top_from_to] = top_of(to);
  const auto [second_top, top_from_from] = top_of(from);
  if (first_top != second_top) return std::nullopt;
  return top_from_to.inverse() * top_from_from;
}

std::vector<RigFrame> FrameTree::rigid_with(const std::string& frame) const {
  std::set<std::string> names{frame};
  for (const auto& [child, link] : links_) names.insert({child, link.parent});
  std::vector<RigFrame> rigid;
  for (const std::string& name : names) {
    // A rig that has not yet moved is rigid with its odometry's frame too.
    if (name.empty() || (name != frame && is_world_frame(name))) continue;
    if (const std::optional<Pose> pose = fixed_pose(frame, name)) rigid.push_back({name, *pose});
  }
  return rigid;
}

std::vector<FrameLink> FrameTree::mount_of(const std::string& lidar, const std::string& imu) const {
  std::vector<FrameLink> links = links_above(lidar);
  const auto rigid_with_imu = [&](const FrameLink& link) {
    return fixed_pose(imu, link.child).has_value();
  };
  links.erase(std::ranges::find_if(links, rigid_with_imu), links.end());
  while (!links.empty() && !links.back().moves) links.pop_back();
  return links;
}

std::vector<FrameLink> FrameTree::rig_in(const std::string& world, const std::string& imu) const {
  std::vector<FrameLink> best;
  if (!is_world_frame(world)) return best;
  const auto rank = [&](const std::vector<FrameLink>& links) {
    const std::string& frame = links.front().child;
    return std::tuple(is_lidar_frame(frame), frame == imu, -std::ssize(links));
  };
  for (const auto& [frame, first] : links_) {
    std::vector<FrameLink> links{first};
    while (links.back().parent != world && links.size() < kMaxDepth &&
           links_.contains(links.back().parent)) {
      links.push_back(links_.at(links.back().parent));
    }
    // A rig that rests at first shows no motion yet.
    for (FrameLink& link : links) link.moves |= !link.is_static && is_world_frame(link.parent);
    if (links.back().parent != world || is_world_frame(frame) ||
        std::ranges::none_of(links, &FrameLink::moves)) {
      continue;
    }
    if (best.empty() || rank(links) > rank(best)) best = std::move(links);
  }
  return best;
}

bool FrameTree::has_unfixed_link_above(const std::string& frame) const {
  const std::string base = base_of(frame);
  for (const FrameLink& link : links_above(frame)) {
    if (link.child == base) break;
    if (!link.is_static) return true;
  }
  return !is_world_frame(parent_of(base));
}

std::string FrameTree::base_of(const std::string& frame) const {
  std::string base = frame;
  for (const FrameLink& link : links_above(frame)) {
    if (link.moves || is_world_frame(link.parent)) break;
    base = link.parent;
  }
  return base;
}

std::string FrameTree::parent_of(const std::string& frame) const {
  const auto link = links_.find(frame);
  return link == links_.end() ? "" : link->second.parent;
}

}  // namespace lissom
