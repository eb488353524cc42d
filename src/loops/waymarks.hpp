#pragma once

#include <vector>

#include "loops/bend.hpp"

namespace lissom::loops {

/// Points along the rig's way that move with the regions beside them. They bend the trajectory.
class Waymarks {
 public:
  struct Mark {
    double time_s = 0;
    Vector3 position = Vector3::Zero();  ///< Where it is now.
    RegionId region = 0;
    Pose correction;  ///< From where it was tracked.
    /// The sum of the bounds on the errors of height that all outages so far have left.
    double height_slack_m = 0;
    bool begins_piece = false;
  };

  /// In the order of their times.
  void add(const Mark& mark) { marks_.push_back(mark); }
  void bend(const Bend& bend, const DeformationGraph& graph);

  [[nodiscard]] const std::vector<Mark>& marks() const { return marks_; }
  /// The last mark up to this time, or else the first. There must be one.
  [[nodiscard]] const Mark& at(double time_s) const;
  /// The motion that takes a pose that was tracked at this time and position to the bent map.
  [[nodiscard]] Pose correction(double time_s, const Vector3& position) const;

 private:
  std::vector<Mark> marks_;
};

}  // namespace lissom::loops
