#pragma once

#include <span>
#include <vector>

#include "common/tape.hpp"
#include "loops/deformation.hpp"

namespace lissom::loops {

/// Points along the trajectory that deform with the submaps beside them. The trajectory is not
/// optimised: each pose is corrected by interpolating between the two anchors around its time.
class TrajectoryAnchors {
 public:
  struct Anchor {
    double time_s = 0;
    Vector3 position = Vector3::Zero();  ///< Where it is now.
    SubmapId submap = 0;
    Pose correction = {};  ///< Takes it from where it was tracked to where it is now.
    bool begins_segment = false;
    std::int64_t stamp_ns = 0;  ///< Unlike `time_s`, it compares between recordings.
    /// Of all closures since it was placed or loaded, in the axes that it then had. It holds for
    /// the poses from here to the next anchor.
    CovarianceGain gain = {};
  };

  /// In the order of their times.
  void add(const Anchor& anchor) { anchors_.push_back(anchor); }
  void deform(const Deformation& deformation, const DeformationGraph& graph);
  /// Takes a closure's gain for each node, and returns it for each anchor.
  std::vector<TimedGain> shrink(std::span<const CovarianceGain> gains,
                                const DeformationGraph& graph);

  [[nodiscard]] const std::vector<Anchor>& anchors() const { return anchors_; }
  /// The last anchor up to this time, or else the first. There must be one.
  [[nodiscard]] const Anchor& at(double time_s) const;
  /// The motion that takes a pose, tracked at this time and position, into the deformed map.
  [[nodiscard]] Pose correction(double time_s, const Vector3& position) const;
  void transfer(Tape& tape) { tape(anchors_); }

 private:
  std::vector<Anchor> anchors_;
};

}  // namespace lissom::loops
