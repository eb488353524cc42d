#include "survey/rests.hpp"

#include "recording/stamps.hpp"

namespace lissom::survey {

std::vector<Mark> find_rests(std::span<const Track::Stop> stops,
                             const std::optional<Vector3>& foot_in_body) {
  constexpr double kLeastRestS = 1.5;
  /// Tracking's jitter, and without a foot the sway of a pole.
  const double still_m = foot_in_body ? 0.02 : 0.04;
  const auto foot_at = [&](std::size_t i) {
    return stops[i].map_from_body * foot_in_body.value_or(Vector3::Zero());
  };
  std::vector<Mark> rests;
  for (std::size_t first = 0; first < stops.size();) {
    Vector3 sum = foot_at(first);
    std::size_t end = first + 1;
    for (; end < stops.size() && stops[end].segment == stops[first].segment &&
           (foot_at(end) - sum / static_cast<double>(end - first)).norm() < still_m;
         ++end) {
      sum += foot_at(end);
    }
    if (seconds_of(stops[end - 1].stamp_ns - stops[first].stamp_ns) < kLeastRestS) {
      ++first;
      continue;
    }
    // At its ends the foot is still being set down, or already lifted.
    const std::size_t margin = (end - first) / 4;
    sum.setZero();
    for (std::size_t i = first + margin; i < end - margin; ++i) sum += foot_at(i);
    const Track::Stop& middle = stops[(first + end) / 2];
    rests.push_back(
        {Mark::Kind::kRest, middle.recording, middle.stamp_ns,
         middle.map_from_body.inverse() * (sum / static_cast<double>(end - first - 2 * margin)),
         !foot_in_body});
    first = end;
  }
  return rests;
}

}  // namespace lissom::survey
