#pragma once

#include <map>

#include "survey/tie.hpp"

namespace lissom::survey {

/// How far the graph's factors are to be believed, as in docs/trust.md.
struct GraphTrust {
  double drift_scale = 1;
  double sigma_share = 1;  ///< Of every factor's standard deviation.
};

/// A segment that the ties can place.
struct Placement {
  SubmapId root = 0;
  Pose local_from_map;        ///< To begin with.
  double tilt_sigma_rad = 0;  ///< Of that.
};

/// The deformation graph and the ties, adjusted together as a surveyor's network is. Its frame is
/// local to the site, with z up at its origin.
struct Network {
  const loops::DeformationGraph* graph = nullptr;
  const Track* track = nullptr;
  GraphTrust trust;
  bool is_curved = false;  ///< It lies on the Earth, whose vertical changes from place to place.
  std::map<int, Placement> segments;
  std::vector<Tie> ties;  ///< Each receiver's in order, and all in those segments.
  std::vector<Mount> mounts;
};

struct Adjusted {
  /// How many times its expected drift the map had. It is found from the ties.
  double drift_factor = 1;
  std::vector<Pose> local_from_map;  ///< For each node.
  std::vector<Tie> ties;
  std::vector<Mount> mounts;
  Vector3 fix_offset = Vector3::Zero();  ///< Of all fixes against the control points.

  // Expected errors.
  std::vector<Vector6> mount_sigmas;
  std::map<int, double> turn_sigmas_rad;  ///< Of each segment, about the axis that is least known.
  std::vector<double> position_sigmas_m;  ///< Of the stops that were asked for.
  double shape_sigma_m = 0;               ///< Of those, after one rigid alignment.
};

/// Nothing if the equations break down. The drift factor is searched for unless it is given.
std::optional<Adjusted> adjust(const Network& network, std::span<const Track::Stop> stops,
                               std::optional<double> drift_factor = {});

/// Finds where the tie's point of the rig is in the map. False if there is no pose for it.
bool locate(const Track& track, std::span<const Mount> mounts, Tie& tie);
Vector3 in_map(std::span<const Mount> mounts, const Tie& tie);

}  // namespace lissom::survey
