#include "loops/waymarks.hpp"

#include <algorithm>

namespace lissom::loops {

void Waymarks::bend(const Bend& bend, const DeformationGraph& graph) {
  for (Mark& mark : marks_) {
    mark.region = graph.resolve(mark.region);
    if (!bend.moves(mark.region)) continue;
    const Pose motion = bend.at(mark.region, mark.position);
    mark.position = motion * mark.position;
    mark.correction = motion * mark.correction;
  }
}

const Waymarks::Mark& Waymarks::at(double time_s) const {
  return *(std::ranges::upper_bound(marks_.begin() + 1, marks_.end(), time_s, {}, &Mark::time_s) -
           1);
}

Pose Waymarks::correction(double time_s, const Vector3& position) const {
  if (marks_.empty()) return {};
  const auto next = std::ranges::upper_bound(marks_, time_s, {}, &Mark::time_s);
  if (next == marks_.begin()) return next->correction;
  const Mark& last = *(next - 1);
  if (next == marks_.end() || next->begins_piece) return last.correction;
  const Pose here{Quaternion::Identity(), position};
  return interpolate(last.correction * here, next->correction * here,
                     (time_s - last.time_s) / (next->time_s - last.time_s)) *
         here.inverse();
}

}  // namespace lissom::loops
