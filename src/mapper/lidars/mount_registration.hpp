#pragma once

#include <optional>

#include "mapper/lidars/mount_stretch.hpp"

namespace lissom::lidars {

/// Of a step of a mount: a rotation and a translation in the first LiDAR's axes, and the lag.
using MountInformation = Eigen::Matrix<double, 7, 7>;

/// A mount, and what the stretches so far have told of it.
struct MountBelief {
  Mount mount;
  MountInformation information = MountInformation::Zero();
};

/// Finds the mount from the one that was recorded, or else from the motion, by registering the
/// other LiDAR's returns to the first one's surfaces. The two need not see them at the same time.
/// Nothing unless it is sure.
std::optional<MountBelief> find_mount(const MountStretch& stretch,
                                      const std::optional<Mount>& recorded);

/// Moves the mount so that the planes which both LiDARs' returns form are thinnest. Nothing if the
/// stretch contradicts it.
std::optional<MountBelief> refine_mount(const MountStretch& stretch, MountBelief belief);

}  // namespace lissom::lidars
