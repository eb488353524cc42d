#pragma once

#include <optional>

#include "mapper/lidars/mount_stretch.hpp"

namespace lissom::lidars {

struct HandEye {
  Mount mount;
  /// The direction in which the motion does not tell the position, as the upright does on a floor.
  std::optional<Vector3> unseen;
};

/// Tracks the other LiDAR by itself, and finds the mount X with which its motions B are the first
/// one's, A X = X B: see Horaud and Dornaika, "Hand-Eye Calibration", IJRR 1995. Nothing if the rig
/// has turned too little, or no mount makes the two agree.
std::optional<HandEye> solve_hand_eye(const MountStretch& stretch);

}  // namespace lissom::lidars
