#include "recording/bags/lidar_choice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "common/error.hpp"
#include "common/quantile.hpp"
#include "geometry/golden_steps.hpp"
#include "geometry/voxel_table.hpp"
#include "recording/bags/topic_choice.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

/// A depth camera, or a slice of a sweep, sees this many times less than the scanner.
constexpr std::size_t kNarrowerView = 4;
/// Two scanners cannot be nearer to each other.
constexpr double kScannerSizeM = 0.05;

/// Leaves all if none would be left, or only line scans in place of a cloud that `may_serve`.
template <typename Predicate>
void rule_out(std::vector<LidarLookAhead>& clouds, bool may_serve, Predicate is_unfit) {
  const auto is_3d = [](const LidarLookAhead& one) { return is_cloud(*one.topic); };
  const bool needs_3d = may_serve && std::ranges::any_of(clouds, is_3d);
  if (std::ranges::any_of(clouds,
                          [&](auto& one) { return !is_unfit(one) && (is_3d(one) || !needs_3d); }))
    std::erase_if(clouds, is_unfit);
}

/// As SLAM programs call the sweep that they have deskewed.
bool is_named_as_derived(const LidarLookAhead& cloud) {
  constexpr std::array kWords{"registered", "deskew", "undistort", "matched"};
  return cloud.frame == "body" || std::ranges::any_of(kWords, [&](const char* word) {
           return contains(cloud.topic->name, word);
         });
}

/// Two decoders' returns differ a little, so only their ranges can be compared.
bool has_like_ranges(const LidarLookAhead& first, const LidarLookAhead& second) {
  constexpr double kLikeRanges = 0.15;
  const auto ranges_of = [](const LidarLookAhead& one) {
    std::vector<double> ranges_m;
    for (const std::vector<LidarReturn>& sweep : one.sweeps) {
      for (const LidarReturn& echo : thinned_to(sweep, 1000))
        ranges_m.push_back(echo.position.norm());
    }
    return ranges_m;
  };
  const std::vector<double> one_m = ranges_of(first);
  const std::vector<double> other_m = ranges_of(second);
  return one_m.empty() || other_m.empty() ||
         std::ranges::all_of(std::array{0.5, 0.8}, [&](double share) {
           return std::abs(std::log(quantile(one_m, share) / quantile(other_m, share))) <
                  kLikeRanges;
         });
}

/// Programs that filter or join clouds give them in the robot's frame.
bool is_in_body_frame(const LidarLookAhead& cloud) {
  return cloud.frame.substr(cloud.frame.rfind('/') + 1).starts_with("base_") &&
         !contains(cloud.frame, "scan") && !contains(cloud.frame, "laser") &&
         !contains(cloud.frame, "lidar");
}

/// The share of the first one's returns that the second has too, to the millimetre or two.
double shared_returns(const LidarLookAhead& first, const LidarLookAhead& second,
                      const Pose& second_from_first) {
  static constexpr double kCellsPerM = 499.7;  // Off the round numbers that drivers give.
  constexpr std::size_t kTriedReturns = 400;
  const auto key_of = [](const Vector3& place) {
    return voxel_key(kCellsPerM * place + Vector3::Constant(0.5));
  };
  VoxelTable tried;
  for (const std::vector<LidarReturn>& sweep : first.sweeps) {
    for (const LidarReturn& echo : thinned_to(sweep, kTriedReturns))
      tried[key_of(second_from_first * echo.position.cast<double>())] = 0;
  }
  const auto count = static_cast<double>(tried.size());
  for (const std::vector<LidarReturn>& sweep : second.sweeps) {
    for (const LidarReturn& echo : sweep) tried.erase(key_of(echo.position.cast<double>()));
  }
  return 1 - static_cast<double>(tried.size() + 1) / (count + 1);
}

/// Whether a cloud is only another form of one that has been chosen.
bool is_form_of(const LidarLookAhead& other, const LidarLookAhead& chosen,
                const FrameTree& frames) {
  constexpr double kCopiedShare = 0.15;
  if (other.topic == chosen.topic) return false;
  if (is_named_as_derived(other) && !is_named_as_derived(chosen)) return true;
  // The maker's driver has decoded the packets already.
  if (other.topic->is_driven && !chosen.topic->is_driven && is_cloud(*chosen.topic)) {
    const std::string& name = other.topic->name;
    const std::size_t own = name.rfind('/');
    return (own > 0 && shared_namespace(name, chosen.topic->name) == own) ||
           has_like_ranges(other, chosen);
  }
  const bool shares_a_stamp =
      std::ranges::find_first_of(other.stamps_ns, chosen.stamps_ns) != other.stamps_ns.end();
  const std::optional<Pose> pose = frames.fixed_pose(chosen.frame, other.frame);
  const bool is_in_one_place = pose && pose->translation.norm() < kScannerSizeM;
  if (is_line_scan(*other.topic) && is_cloud(*chosen.topic))
    return shares_a_stamp || is_in_one_place || !pose || is_in_body_frame(other);
  const bool is_less =
      other.fields != chosen.fields || 2 * other.most_returns < chosen.most_returns;
  if ((shares_a_stamp && (is_in_body_frame(other) || (is_in_one_place && is_less))) ||
      (is_in_one_place && kNarrowerView * other.widest_view < chosen.widest_view))
    return true;
  return shared_returns(other, chosen, pose.value_or(Pose())) > kCopiedShare ||
         shared_returns(chosen, other, pose.value_or(Pose()).inverse()) > kCopiedShare;
}

/// A name is a topic's, or that of one unit on it.
std::vector<LidarLookAhead> named_units(std::vector<LidarLookAhead> all, std::string requested) {
  if (!contains(requested, "#")) return all;
  std::ranges::replace(requested, ',', ' ');
  std::vector<LidarLookAhead> named;
  for (const std::string_view word : words_of(requested)) {
    const std::string name = make_topic(word, "", Encoding::kOther).name;
    const std::size_t before = named.size();
    std::vector<std::string> names;
    for (const LidarLookAhead& one : all) {
      names.push_back(one.shared.name_of(*one.topic, one.unit));
      if (name == names.back() || name == one.topic->name) named.push_back(one);
    }
    if (named.size() == before)
      throw UsageError(fmt::format("lidar.topic names {}. Choose from: {}.", name, joined(names)));
  }
  return named;
}

void put_best_first(std::vector<LidarLookAhead>& lidars, const Contents& contents,
                    const FrameTree& frames) {
  const std::size_t widest =
      std::ranges::max_element(lidars, {}, &LidarLookAhead::widest_view)->widest_view;
  const auto best = std::ranges::max_element(lidars, {}, [&](const LidarLookAhead& one) {
    std::size_t beside_imu = 0;
    for (const Topic* imu : imu_topics(contents.topics, ""))
      beside_imu = std::max(beside_imu, shared_namespace(imu->name, one.topic->name));
    return std::tuple(is_cloud(*one.topic), kNarrowerView * one.widest_view >= widest,
                      one.timing.found_times(), frames.rigid_with(one.frame).size() > 1, beside_imu,
                      -std::ranges::count(one.topic->name, '/'));
  });
  std::rotate(lidars.begin(), best, best + 1);
}

}  // namespace

std::vector<LidarLookAhead> choose_lidars(Container& bag, const std::vector<const Topic*>& topics,
                                          const std::string& requested, const FrameTree& frames) {
  std::vector<LidarLookAhead> clouds;
  for (const Topic* topic : topics)
    std::ranges::move(look_at_lidars(bag, *topic), std::back_inserter(clouds));
  // Polar clouds have no x, y and z to read.
  rule_out(clouds, false, [](const LidarLookAhead& cloud) { return cloud.stamps_ns.empty(); });
  if (!requested.empty()) return named_units(std::move(clouds), requested);
  if (clouds.size() < 2) return clouds;
  // Another program's output. SICK's driver calls the scanner's own frame "world".
  rule_out(clouds, false, [](const LidarLookAhead& cloud) { return cloud.frame == "map"; });
  rule_out(clouds, true, [](const LidarLookAhead& cloud) {
    return is_world_frame(cloud.frame) && cloud.frame != "world";
  });
  const std::size_t widest =
      std::ranges::max_element(clouds, {}, &LidarLookAhead::widest_view)->widest_view;
  rule_out(clouds, true, [&](const LidarLookAhead& cloud) {
    return kNarrowerView * cloud.widest_view < widest && !cloud.timing.found_times();
  });

  std::ranges::stable_sort(clouds, std::greater(), [&](const LidarLookAhead& cloud) {
    return std::tuple(
        is_cloud(*cloud.topic), kNarrowerView * cloud.widest_view >= widest,
        !is_named_as_derived(cloud), !cloud.topic->is_driven, cloud.timing.found_times(),
        !is_in_body_frame(cloud),
        static_cast<double>(cloud.most_returns) * static_cast<double>(cloud.topic->messages),
        -std::ssize(cloud.topic->name));
  });
  std::vector<LidarLookAhead> chosen;
  for (LidarLookAhead& cloud : clouds) {
    const auto is_original = [&](const LidarLookAhead& one) {
      return is_form_of(cloud, one, frames);
    };
    if (std::ranges::none_of(chosen, is_original)) chosen.push_back(std::move(cloud));
  }
  // The first messages differ from one recording of a rig to the next, and the order must not.
  std::ranges::sort(chosen, {},
                    [](const LidarLookAhead& one) { return std::tie(one.topic->name, one.unit); });
  put_best_first(chosen, bag.contents(), frames);
  return chosen;
}

}  // namespace lissom
