#include "recording/bags/best_cloud.hpp"

#include <algorithm>
#include <utility>

#include "recording/bags/look_ahead.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMostClouds = 12;
/// A depth camera, or a slice of a sweep, sees this many times less than the scanner.
constexpr std::size_t kNarrowerView = 4;

struct SeenCloud : LidarLookAhead {
  const Topic* topic = nullptr;
};

/// Leaves all if none would be left.
template <typename Predicate>
void rule_out(std::vector<SeenCloud>& clouds, Predicate is_unfit) {
  if (!std::ranges::all_of(clouds, is_unfit)) std::erase_if(clouds, is_unfit);
}

/// They share their frame and stamps, and differ in their fields or in holding second echoes.
bool is_form_of(const LidarLookAhead& other, const LidarLookAhead& fullest) {
  const bool shares_a_stamp =
      std::ranges::find_first_of(other.stamps_ns, fullest.stamps_ns) != other.stamps_ns.end();
  return other.frame == fullest.frame && shares_a_stamp &&
         (other.fields != fullest.fields || 2 * other.most_returns < fullest.most_returns);
}

}  // namespace

const Topic* best_cloud(Container& bag, const std::vector<const Topic*>& topics) {
  if (topics.empty() || topics.size() > kMostClouds) return nullptr;
  std::vector<SeenCloud> clouds;
  clouds.reserve(topics.size());
  for (const Topic* topic : topics) clouds.push_back({look_at_lidar(bag, *topic), topic});
  // Polar clouds have no x, y and z to read.
  rule_out(clouds, [](const SeenCloud& cloud) { return cloud.stamps_ns.empty(); });
  // Another program's output. SICK's driver calls the scanner's own frame "world".
  rule_out(clouds, [](const SeenCloud& cloud) {
    return is_world_frame(cloud.frame) && cloud.frame != "world";
  });
  const std::size_t widest =
      std::ranges::max_element(clouds, {}, &SeenCloud::widest_view)->widest_view;
  rule_out(clouds,
           [&](const SeenCloud& cloud) { return kNarrowerView * cloud.widest_view < widest; });
  // The maker's driver has decoded the packets already.
  rule_out(clouds, [](const SeenCloud& cloud) { return cloud.topic->is_driven; });

  const auto fullest = std::ranges::max_element(clouds, {}, [](const SeenCloud& cloud) {
    return std::pair(cloud.timing.found_times(), cloud.most_returns);
  });
  for (const SeenCloud& cloud : clouds) {
    if (&cloud != &*fullest && !is_form_of(cloud, *fullest)) return nullptr;
  }
  return fullest->topic;
}

}  // namespace lissom
