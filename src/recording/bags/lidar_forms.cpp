#include "recording/bags/lidar_forms.hpp"

#include <algorithm>
#include <utility>

#include "recording/bags/look_ahead.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMostForms = 8;

bool is_form_of(const LidarLookAhead& other, const LidarLookAhead& fullest) {
  const bool shares_a_stamp =
      std::ranges::find_first_of(other.stamps_ns, fullest.stamps_ns) != other.stamps_ns.end();
  return other.frame == fullest.frame && shares_a_stamp &&
         (other.fields != fullest.fields || 2 * other.most_returns < fullest.most_returns);
}

}  // namespace

const Topic* fullest_form(Container& bag, const std::vector<const Topic*>& topics) {
  if (topics.empty() || topics.size() > kMostForms) return nullptr;
  std::vector<LidarLookAhead> forms;
  forms.reserve(topics.size());
  for (const Topic* topic : topics) forms.push_back(look_at_lidar(bag, *topic));
  const auto fullest = std::ranges::max_element(forms, {}, [](const LidarLookAhead& form) {
    return std::pair(form.timing.found_times(), form.most_returns);
  });
  for (const LidarLookAhead& form : forms) {
    if (&form != &*fullest && !is_form_of(form, *fullest)) return nullptr;
  }
  return topics[fullest - forms.begin()];
}

}  // namespace lissom
